"""Capytaine's NetCDF: dimensional, in the convention exp(−iωt)."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from plant.arrays import Floats
from plant.errors import InputError
from plant.hydro.coefficients import DOFS, Coefficients
from plant.hydro.readers.common import MAX_FREQUENCIES, Reading, head_on, several_bodies

_CENTRES = ("rotation_center", "center_of_mass")


def read_capytaine(path: Path, engine: str) -> Reading:
    with xr.open_dataset(path, engine=engine, decode_timedelta=False) as data:
        for name in ("omega", "added_mass", "radiation_damping", "rho"):
            if name not in data.variables:
                raise InputError(f"the field '{name}' is missing. Give a dataset that Capytaine exported.")
        if data["omega"].size > MAX_FREQUENCIES:
            raise InputError(f"it has over {MAX_FREQUENCIES:,} frequencies. Solve fewer.")
        return _read(data)


def _read(data: xr.Dataset) -> Reading:
    if any(
        size > 1 and str(dim) in ("rho", "g", "water_depth", "forward_speed")
        for dim, size in data.sizes.items()
    ):
        raise InputError("it holds several densities, depths or speeds. Save one of them to a new file.")
    if "forward_speed" in data.variables and data["forward_speed"].any():
        raise InputError("it is for a body with forward speed. Solve it at rest.")
    names = {}
    for axis in ("influenced_dof", "radiating_dof"):
        labels = data[axis].to_numpy().tolist()
        plain = [
            (label.decode() if isinstance(label, bytes) else label).lower().split("__")[-1]
            for label in labels
        ]
        if len(set(plain)) < len(plain):
            raise several_bodies()
        names[axis] = dict(zip(plain, labels, strict=True))
    dofs = tuple(dof for dof in DOFS if all(dof in known for known in names.values()))
    if "heave" not in dofs:
        raise InputError("it has no degree of freedom named Heave. Solve that one.")
    data = data.sel({axis: [known[dof] for dof in dofs] for axis, known in names.items()})
    frequency = data["omega"].dims[0]  # which may be the period or the wavenumber

    def table(variable: xr.DataArray, *dims: object) -> Floats:
        others = [dim for dim in variable.dims if dim not in dims]
        return np.asarray(variable.squeeze(others).transpose(*dims).to_numpy(), dtype=float)

    def matrix(name: str, *leading: object) -> Floats:
        absent = np.full((len(dofs), len(dofs)), np.nan)
        return table(data[name], *leading, "influenced_dof", "radiating_dof") if name in data else absent

    force = _excitation(data)
    real, imaginary = (table(force.isel(complex=part), frequency, "influenced_dof") for part in (0, 1))
    omega, added_mass = data["omega"].to_numpy(), matrix("added_mass", frequency)
    heave = dofs.index("heave")
    coefficients = Coefficients(
        dofs=dofs,
        omega=omega,
        added_mass=added_mass,
        damping=matrix("radiation_damping", frequency),
        excitation=real - 1j * imaginary,
        added_mass_inf=added_mass[np.argmax(omega)] * (1 if math.isinf(omega.max()) else np.nan),
        stiffness=matrix("hydrostatic_stiffness"),
        displacement_kg=float(matrix("inertia_matrix")[heave, heave]),
    )
    if math.isnan(coefficients.displacement_kg) and "disp_mass" in data:
        coefficients = replace(coefficients, displacement_kg=float(data["disp_mass"].item()))
    density, centres = float(data["rho"].item()), [data[c].to_numpy().ravel() for c in _CENTRES if c in data]
    if "pitch" in dofs and len(centres) == 2 and np.ptp(centres, axis=0).max() > 1e-3:
        others = coefficients.only([dof for dof in dofs if dof != "pitch"])
        return Reading(others, density, ("Pitch is not about the centre of mass, so it is left out.",))
    return Reading(coefficients, density)


def _excitation(data: xr.Dataset) -> xr.DataArray:
    if "excitation_force" in data:
        force = data["excitation_force"]
    elif "diffraction_force" in data and "Froude_Krylov_force" in data:
        force = data["diffraction_force"] + data["Froude_Krylov_force"]
    else:
        raise InputError("the field 'excitation_force' is missing. Solve the diffraction problems too.")
    heading = head_on(np.degrees(np.atleast_1d(force["wave_direction"])))
    return force.isel(wave_direction=heading, missing_dims="ignore")
