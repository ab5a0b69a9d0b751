"""The wectwin runtime. These names, and those that `plant` and `controllers` export, are the public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from plant import InputError
    from twin.operation import run
    from twin.report import write_report
    from twin.scenario import Scenario, load_scenario
    from twin.sea.reading import read_sea
    from twin.store import Run, load_run
    from twin.studies.sea_state import simulate

__all__ = [
    "InputError",
    "Run",
    "Scenario",
    "load_run",
    "load_scenario",
    "read_sea",
    "run",
    "simulate",
    "write_report",
]

# Imported on first use, so that `wectwin --help` does not wait for the numerical libraries.
_HOMES = {
    "InputError": "plant",
    "Run": "twin.store",
    "Scenario": "twin.scenario",
    "load_run": "twin.store",
    "load_scenario": "twin.scenario",
    "read_sea": "twin.sea.reading",
    "run": "twin.operation",
    "simulate": "twin.studies.sea_state",
    "write_report": "twin.report",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'twin' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)
