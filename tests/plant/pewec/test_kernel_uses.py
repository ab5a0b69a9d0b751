"""One set of equations serves a whole interval, a single step and a batch."""

import numpy as np
import pytest
from pytest import approx

from plant.pewec import Pewec, PewecParameters, kernel
from tests.plant.trials import guarded, storm, unguarded


@pytest.mark.parametrize("count", [3, 11, 35])
@pytest.mark.parametrize("shared", [True, False])
def test_a_batch_equals_its_members_one_by_one(pewec, count, shared):
    rng = np.random.default_rng(count)
    waves = [storm(2, 6, seconds=120)] * count if shared else [storm(2, 6, n, 120) for n in range(count)]
    commands = [
        guarded(pewec, damping=b, stiffness=k) for b, k in rng.uniform([2e4, -9e5], [1e5, 0], (count, 2))
    ]
    states = list(rng.normal(0, 0.01, (count, len(pewec.rest_state()))))
    for together, *trial in zip(
        pewec.advance_batch(states, waves, commands), states, waves, commands, strict=True
    ):
        alone = pewec.advance(*trial)
        assert together.state == approx(alone.state, abs=1e-8)
        assert together.channels == approx(alone.channels, rel=1e-8)
        assert together.power_w == approx(alone.power_w, rel=1e-8)
        assert together.trip_time_s == alone.trip_time_s


def test_single_steps_under_an_outside_torque_match_the_built_in_law():
    plant, waves = Pewec(PewecParameters(step_s=0.005)), storm(1, 5, seconds=60)
    whole = plant.advance(plant.rest_state(), waves, unguarded(damping=1e5, stiffness=0))
    forces = np.ascontiguousarray(
        waves.sample(plant.hydrodynamics.coefficients.excitation_at, 400).T[:, :, None]
    )
    state, law, absorbed = plant.rest_state()[:, None], np.zeros((kernel.LAW_ROWS, 1)), 0
    law[kernel.TRIP_ANGLE] = np.inf
    for step in range(60 * 200):
        law[kernel.OUTSIDE_TORQUE] = 1e5 * state[kernel.RATE + kernel.PENDULUM]
        totals = kernel.integrate(
            plant._mechanics, plant._modes, state, law, forces[2 * step : 2 * step + 3], 0.005
        )
        absorbed += totals[kernel.ABSORBED, 0]
    assert absorbed / 60 == approx(whole.power_w, rel=0.01)


def test_the_error_falls_with_the_fourth_power_of_the_step():
    def end_state(step):
        plant = Pewec(PewecParameters(step_s=step, pitch_drag_nms2=0))  # drag is not smooth at zero rate
        return plant.advance(
            plant.rest_state(), storm(2, 5, seconds=100), unguarded(damping=1e5, stiffness=-3e5)
        ).state

    coarse, fine = (np.linalg.norm(end_state(step) - end_state(0.01)) for step in (0.1, 0.05))
    assert coarse / fine == approx(16, rel=0.2)
