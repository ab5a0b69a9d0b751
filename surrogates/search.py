"""Evolutionary search for the maximum of a surrogate, which may be flat in patches and have no gradient."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import differential_evolution

Points = NDArray[np.float64]


def maximise(
    function: Callable[[Points], Points],
    low: Points,
    high: Points,
    rng: np.random.Generator,
    *,
    members_per_axis: int = 16,
    generations: int = 12,
) -> Points:
    """The best point found in a box. `function` takes a whole population, one row a point."""
    found = differential_evolution(
        lambda population: -function(population.T),
        np.column_stack([low, high]),
        popsize=members_per_axis,
        maxiter=generations,
        tol=1e-3,
        rng=rng,
        polish=False,
        vectorized=True,
        updating="deferred",
    )
    return np.asarray(np.clip(found.x, low, high))
