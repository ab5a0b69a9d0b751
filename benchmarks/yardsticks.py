"""What the PeWEC could absorb at a site: with the best single setting, and with the best for each sea state.

python benchmarks/yardsticks.py site.csv

Every hour of the record meets a grid of settings for one interval. Settings are chosen on the even hours and
scored on the odd ones, and the other way round, so that a lucky wave cannot pick its own setting.
"""

import sys
from itertools import product

import numpy as np

from controllers import Decision, Observation
from controllers.safety import Safety, SafetyOptions
from plant import SeaState
from plant.arrays import Floats
from plant.pewec import Pewec
from plant.waves import IrregularWaves, Realisation
from twin import read_sea

GRID = list(product(np.linspace(6e4, 1.2e5, 4), np.linspace(-7.5e5, -2e5, 12)))


def power_of_each_setting(plant: Pewec, sea: SeaState, seed: int) -> Floats:
    safety, measured = (
        Safety(plant.settings, plant.limits, SafetyOptions()),
        Observation(0, sea.hs_m, sea.te_s),
    )
    commands = [safety.rule(Decision({"damping": b, "stiffness": k}), measured).command for b, k in GRID]
    warm_up, scored = (Realisation(sea, s, np.random.SeedSequence([seed, s])) for s in (160, 600))
    states = [plant.rest_state()] * len(GRID)
    for waves in (IrregularWaves(warm_up), IrregularWaves(scored, warm_up)):
        outcomes = plant.advance_batch(states, [waves] * len(GRID), commands)
        states = [outcome.state for outcome in outcomes]
    return np.array([outcome.power_w for outcome in outcomes])


if __name__ == "__main__":
    record, pewec = read_sea(sys.argv[1:]), Pewec()
    seas = map(SeaState, record.hs_m, record.te_s)
    mwh = (
        np.array([power_of_each_setting(pewec, sea, n) for n, sea in enumerate(seas)]) * record.step_s / 3.6e9
    )
    cells, half = 1000 * (record.te_s // 0.5) + record.hs_m // 0.25, np.arange(len(mwh)) % 2
    best, oracle = int(mwh.sum(axis=0).argmax()), 0.0
    for cell, side in product(np.unique(cells), (0, 1)):
        other = mwh[(cells == cell) & (half != side)]
        oracle += mwh[
            (cells == cell) & (half == side), other.sum(axis=0).argmax() if len(other) else best
        ].sum()
    print(f"Best single setting: {mwh[:, best].sum():.1f} MWh at damping, stiffness {np.array(GRID[best])}")
    print(f"Best setting for each sea state: {oracle:.1f} MWh")
