"""Classical Runge–Kutta for every device's kernel.

Every array has one column a lane: an independent trial with its own state, PTO law and, optionally, waves.
Loops over lanes are innermost and free of branches, so that they compile to SIMD instructions.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from plant.arrays import Floats
from plant.compiled import inlined

BLOCK = 16  # lanes in a batch
MAX_MODES = 18  # of a radiation model


class Stage(NamedTuple):
    """One of the four stages, which evaluates the rates at `trial`."""

    start: Floats
    trial: Floats
    end: Floats
    weight: float  # of this stage's rates in the step
    reach: float  # from the start to the next trial
    wave: Floats  # the excitation now
    memory: Floats  # room for the radiation force


@inlined
def push(stage: Stage, row: int, lane: int, rate: float) -> None:
    stage.end[row, lane] += stage.weight * rate
    stage.trial[row, lane] = stage.start[row, lane] + stage.reach * rate


@inlined
def clip(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


@inlined
def _copy(source: Floats, target: Floats, rows: int, lanes: int) -> None:
    for row in range(rows):
        for lane in range(lanes):
            target[row, lane] = source[row, lane]


def integrator(
    move: Callable[..., None], between_steps: Callable[..., None], dofs: int, own_rows: int
) -> Callable[..., Floats]:
    """A device's time loop, which advances `states` and `laws` in place and returns the totals.

    `move` pushes the rates of one stage; `between_steps` does what is not smooth. The state has `own_rows`
    before the radiation states. `excitation` has the shape (half steps + 1, dofs, lanes or 1).

    Each device wraps the loop in entry points of its own file, the one file that Numba's cache watches.
    """

    def integrate(
        p: Any, modes: Floats, states: Floats, laws: Floats, excitation: Floats, step: float, lanes: int
    ) -> Floats:
        # One buffer of constant shape: only then can the compiler prove that no two rows overlap.
        work = np.zeros((7, own_rows + 2 * MAX_MODES, lanes))
        state, start, trial = work[0], work[1], work[2]
        law, totals, wave, memory = work[3], work[4], work[5], work[6]
        rows, lane_stride = min(len(states), len(state)), 1 if excitation.shape[2] > 1 else 0
        _copy(states, state, rows, lanes)
        _copy(laws, law, len(laws), lanes)
        for index in range((len(excitation) - 1) // 2):
            between_steps(p, law, state, index * step, step, totals, lanes)
            _copy(state, start, rows, lanes)
            _copy(state, trial, rows, lanes)
            for number in range(4):
                weight = step / 6 if number == 0 or number == 3 else step / 3
                stage = Stage(start, trial, state, weight, step / 2 if number < 2 else step, wave, memory)
                sample = 2 * index + (number + 1) // 2
                for dof in range(dofs):
                    for lane in range(lanes):
                        wave[dof, lane] = excitation[sample, dof, np.uint64(lane * lane_stride)]
                move(p, modes, law, stage, totals, lanes)
        _copy(state, states, rows, lanes)
        _copy(law, laws, len(laws), lanes)
        return np.asarray(totals)

    return inlined(integrate)
