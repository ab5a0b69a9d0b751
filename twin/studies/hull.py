"""A PeWEC hull's hydrodynamics, from its dimensions."""

from collections.abc import Callable
from importlib.metadata import version
from typing import Any

from plant.hydro.bem import solve_bem
from plant.hydro.radiation import fit_errors, fit_radiation
from plant.hydro.store import Hydrodynamics
from plant.pewec.hull import Hull


def compute_hydrodynamics(hull: Hull, progress: Callable[[int, int], None] | None = None) -> Hydrodynamics:
    coefficients = solve_bem(hull.quarter(), hull.frequencies(), progress)
    origin = {"solver": f"Capytaine {version('capytaine')}", "water": "deep, 1025 kg/m3", **hull.model_dump()}
    return Hydrodynamics(coefficients, fit_radiation(coefficients), origin)


def fit_quality(hydrodynamics: Hydrodynamics) -> dict[str, dict[str, Any]]:
    """For each degree of freedom: the radiation fit's relative error, stability and passivity."""
    coefficients, model = hydrodynamics.coefficients, hydrodynamics.radiation
    findings = zip(coefficients.dofs, fit_errors(model, coefficients), model.passive_dofs(), strict=True)
    return {
        dof: {"fit_error": float(error), "stable": model.is_stable(), "passive": passive}
        for dof, error, passive in findings
    }
