"""WEC-Sim's BEMIO HDF5: A/ρ, B/(ρω), F/(ρg) and K/(ρg), in the convention exp(+iωt)."""

from pathlib import Path

import netCDF4
import numpy as np

from plant.arrays import Floats
from plant.errors import InputError
from plant.hydro.coefficients import DOFS, Coefficients
from plant.hydro.readers.common import MAX_FREQUENCIES, SIX_DOFS, Reading, head_on, several_bodies

_BODY = "body1/hydro_coeffs/"


def is_bemio(path: Path) -> bool:
    with netCDF4.Dataset(path) as file:
        return "simulation_parameters" in file.groups


def read_bemio(path: Path) -> Reading:
    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)

        def field(name: str, absent: Floats | None = None) -> Floats:
            try:
                variable = file[name]
            except LookupError:
                if absent is None:
                    raise InputError(f"the field '{name}' is missing. Write it again with BEMIO.") from None
                return absent
            if variable.size > 6 * 360 * MAX_FREQUENCIES:
                raise InputError(f"'{name}' is too large. Solve at most {MAX_FREQUENCIES:,} frequencies.")
            return np.asarray(variable[:], dtype=float)

        if "body2" in file.groups or field(_BODY + "added_mass/all").shape[:2] != (6, 6):
            raise several_bodies()
        if field("simulation_parameters/scaled", np.zeros(1)).any():
            raise InputError("its values are already scaled. Write it again with BEMIO, unscaled.")
        rho, g = (field(f"simulation_parameters/{name}").item() for name in ("rho", "g"))
        omega, rows = field("simulation_parameters/w").ravel(), [SIX_DOFS[dof] for dof in DOFS]
        heading = head_on(field("simulation_parameters/wave_dir").ravel())

        def matrix(name: str, absent: Floats | None = None) -> Floats:
            return field(_BODY + name, absent)[rows][:, rows].T

        force = field(_BODY + "excitation/re") + 1j * field(_BODY + "excitation/im")
        unknown = np.full((6, 6), np.nan)
        coefficients = Coefficients(
            dofs=DOFS,
            omega=omega,
            added_mass=matrix("added_mass/all"),
            damping=matrix("radiation_damping/all") * omega[:, None, None],
            excitation=np.asarray(g * force[rows, heading].T),
            added_mass_inf=matrix("added_mass/inf_freq", unknown),
            stiffness=g * matrix("linear_restoring_stiffness", unknown),
            displacement_kg=field("body1/properties/disp_vol", np.array(np.nan)).item(),
        )
    return Reading(coefficients.denser(rho), rho)
