import pytest

from plant.pewec import Pewec


@pytest.fixture(scope="session")
def pewec():
    return Pewec()
