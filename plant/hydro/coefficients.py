"""Frequency-domain coefficients of a floating body."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from plant.arrays import Complexes, Floats


@dataclass(frozen=True, eq=False)
class Coefficients:
    """SI values about the body's centre of mass. A complex amplitude F means Re(F·exp(+iωt))."""

    dofs: tuple[str, ...]
    omega: Floats  # (frequencies,), rising
    added_mass: Floats  # (frequencies, dofs, dofs)
    damping: Floats  # (frequencies, dofs, dofs)
    excitation: Complexes  # (frequencies, dofs), per metre of a wave that travels along +x
    added_mass_inf: Floats  # (dofs, dofs)
    stiffness: Floats  # (dofs, dofs), from buoyancy alone
    displacement_kg: float

    @property
    def radiation_impedance(self) -> Complexes:
        """B + iωA: the radiation force per unit velocity."""
        return np.asarray(self.damping + 1j * self.omega[:, None, None] * self.added_mass)

    def excitation_at(self, omega: Floats) -> Complexes:
        """Excitation, shape (dofs, len(omega)): held below the computed range and zero above it."""
        spline = CubicSpline(self.omega, self.excitation)
        values = spline(np.clip(omega, self.omega[0], self.omega[-1])).T
        return np.where(omega <= self.omega[-1], values, 0.0)
