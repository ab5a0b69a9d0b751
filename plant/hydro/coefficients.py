"""Frequency-domain coefficients of a floating body."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from plant.arrays import Complexes, Floats

DOFS = ("surge", "heave", "pitch")  # those of a symmetric body in waves along x
HEAVE_ONLY = ("heave",)


@dataclass(frozen=True, eq=False)
class Coefficients:
    """SI values about the body's centre of mass. A complex amplitude F means Re(F·exp(+iωt)).

    The last three fields are NaN where a file does not give them.
    """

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

    def only(self, dofs: Sequence[str]) -> Self:
        """With the other degrees of freedom held still."""
        kept = [self.dofs.index(dof) for dof in dofs]
        matrices = ("added_mass", "damping", "added_mass_inf", "stiffness")
        parts: dict[str, Any] = {name: getattr(self, name)[..., kept, :][..., kept] for name in matrices}
        return replace(self, dofs=tuple(dofs), excitation=self.excitation[:, kept], **parts)

    def at(self, rows: NDArray[Any]) -> Self:
        """With these frequencies alone."""
        tables = ("omega", "added_mass", "damping", "excitation")
        return replace(self, **{name: getattr(self, name)[rows] for name in tables})

    def denser(self, factor: float) -> Self:
        """In water of `factor` times the density."""
        forces = ("added_mass", "damping", "excitation", "added_mass_inf", "stiffness", "displacement_kg")
        return replace(self, **{name: factor * getattr(self, name) for name in forces})

    def excitation_at(self, omega: Floats) -> Complexes:
        """Excitation, shape (dofs, len(omega)): held below the computed range and zero above it."""
        spline = CubicSpline(self.omega, self.excitation)
        values = spline(np.clip(omega, self.omega[0], self.omega[-1])).T
        return np.where(omega <= self.omega[-1], values, 0.0)
