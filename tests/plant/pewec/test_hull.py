"""The shipped coefficients against theory."""

import numpy as np
from pytest import approx

from plant.pewec.hull import Hull


def test_the_mesh_encloses_the_stated_displacement(pewec):
    panels = Hull().body().wetted
    areas = np.cross(panels[:, 2] - panels[:, 0], panels[:, 3] - panels[:, 1]) / 2
    volume = 4 * np.sum(areas * panels.mean(axis=1)) / 3  # Gauss's theorem
    assert 1025 * volume == approx(pewec.hydrodynamics.coefficients.displacement_kg, rel=2e-3)
    assert 1025 * volume == approx(1115e3, rel=2e-3)


def test_a_very_long_wave_carries_the_hull_with_it(pewec):
    """It rises with the surface, and is pushed and tilted as the water is, a quarter cycle ahead."""
    raw = pewec.hydrodynamics.coefficients
    omega, mass = raw.omega[0], raw.displacement_kg
    inertia = np.diag([mass, mass, 3e7]) + raw.added_mass[0]
    motion = np.linalg.solve(
        raw.stiffness - omega**2 * inertia + 1j * omega * raw.damping[0], raw.excitation[0]
    )
    assert motion[:2] == approx([-1j, 1], abs=0.02)
    assert motion[2] == approx(1j * omega**2 / 9.81, rel=0.03)
