"""The learning loop of Pasta et al. (doi:10.1016/j.apor.2023.103749, section 4), for any metamodel."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from pydantic import Field
from scipy.special import expit
from scipy.stats import qmc

from controllers.experience import Experience
from controllers.features import extended_features
from controllers.protocol import Briefing, Decision, Measurement, Observation
from plant import InputError
from plant.arrays import Floats
from plant.options import Options
from surrogates.search import maximise

Metamodel = Callable[[Floats], Floats]
Trainer = Callable[[Floats, Floats, np.random.Generator], Metamodel]


class GreedyOptions(Options):
    features: Literal[4, 14] = Field(default=14, description="4: Te, Hs and the settings alone")
    te_bin_s: float = Field(default=0.5, ge=0.01, description="Width of a sea-state cell")
    hs_bin_m: float = Field(default=0.25, ge=0.001, description="Height of a sea-state cell")
    memory_per_cell: int = Field(default=100, ge=1, le=10**6, description="Older experiences are forgotten")
    window_s: float = Field(default=3600.0, gt=0, description="Between choices to explore or exploit")
    explore_first_s: float = Field(default=172_800.0, ge=0, description="Only exploration until then")
    retrain_every_s: float = Field(default=172_800.0, ge=1, description="Between updates of the metamodel")
    alpha: float = Field(default=1.02, description="Greediness: height of the sigmoid")
    beta: float = Field(default=3.9e-3, ge=0, description="Greediness: steepness, per experience")
    gamma: float = Field(default=740.0, description="Greediness: experiences at its centre")
    delta: float = Field(default=1.11, description="Greediness: offset; it tends to delta − alpha")

    def greediness(self, experiences: int) -> float:
        """Eq. 10: the probability of exploring. As printed it starts above 1, so it is clipped."""
        sigmoid = float(expit(self.beta * (experiences - self.gamma)))
        return min(max(self.delta - self.alpha * sigmoid, 0.0), 1.0)


@dataclass(frozen=True, eq=False)
class _Window:
    """The plan until the sea state is next evaluated: settings are drawn from this box."""

    end_s: float
    mode: str
    low: Floats
    high: Floats


class GreedyLearner:
    def __init__(self, briefing: Briefing, options: GreedyOptions, trainer: Trainer) -> None:
        # A setting whose bounds meet is left to the safety layer, so that it is no input of the metamodel.
        briefing = replace(briefing, settings=[s for s in briefing.settings if s.low < s.high])
        if not briefing.settings:
            raise InputError("safety.bounds: they leave a learner nothing to choose. Widen them.")
        self._briefing, self._options, self._trainer = briefing, options, trainer
        self._rng = np.random.default_rng(briefing.seed)
        # A sequence for each use keeps the points of each evenly spread.
        self._sobol = {
            mode: qmc.Sobol(len(briefing.settings), rng=self._rng) for mode in ("explore", "refine")
        }
        self._window = _Window(-math.inf, "explore", *briefing.bounds)
        self._metamodel: Metamodel | None = None
        self.experience = Experience(options.te_bin_s, options.hs_bin_m, options.memory_per_cell)
        self.retrain_every_s = options.retrain_every_s

    def decide(self, observation: Observation) -> Decision:
        if observation.time_s >= self._window.end_s:
            self._window, optimum = self._open_window(observation)
            if optimum is not None:
                return self._decision(observation, optimum, "exploit")
        window = self._window
        point = self._sobol[window.mode].random(1)[0]
        return self._decision(observation, window.low + point * (window.high - window.low), window.mode)

    def observe(self, measurement: Measurement) -> None:
        # A trip follows from the settings and is learnt; an overruled interval says nothing of them.
        if not measurement.overruled:
            settings = [measurement.settings[setting.name] for setting in self._briefing.settings]
            self.experience.add(measurement.observation, settings, measurement.power_w)

    def retrain(self) -> None:
        table = self.experience.table()
        if len(table):
            self._metamodel = self._trainer(self._features(table[:, :-1]), table[:, -1], self._rng)

    def _open_window(self, sea: Observation) -> tuple[_Window, Floats | None]:
        """The next window, and the optimum that it starts with if it exploits."""
        end_s, (low, high) = sea.time_s + self._options.window_s, self._briefing.bounds
        greediness = self._options.greediness(self.experience.count(sea))
        too_early = self._metamodel is None or sea.time_s < self._options.explore_first_s
        if too_early or self._rng.random() < greediness:
            return _Window(end_s, "explore", low, high), None
        optimum = maximise(lambda settings: self._predict(sea, settings), low, high, self._rng)
        reach = greediness / 2 * np.abs(optimum)  # Eq. 13, with its ends in order
        box = np.maximum(optimum - reach, low), np.minimum(optimum + reach, high)
        return _Window(end_s, "refine", *box), optimum

    def _decision(self, sea: Observation, settings: Floats, mode: str) -> Decision:
        expected = None if self._metamodel is None else float(self._predict(sea, settings[None])[0])
        return Decision(self._briefing.named(settings), mode, expected)

    def _predict(self, sea: Observation, settings: Floats) -> Floats:
        assert self._metamodel is not None
        sea_columns = np.full((len(settings), 2), (sea.te_s, sea.hs_m))
        return self._metamodel(self._features(np.hstack([sea_columns, settings])))

    def _features(self, inputs: Floats) -> Floats:
        return inputs if self._options.features == 4 else extended_features(inputs)
