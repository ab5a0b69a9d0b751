"""The SimPy loop. One event is one control interval; the plant's kernel integrates within it.

Processes hand each interval on through queues, so their order never rests on how SimPy breaks a tie.
"""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any

import simpy

from controllers import Decision, Measurement, Observation
from controllers.protocol import Learner
from controllers.safety import Ruling
from plant import InputError, Outcome, SeaState, Waves
from plant.waves import IrregularWaves, Realisation
from twin.assembly import Assembly
from twin.sea.timeline import Timeline
from twin.seeds import stream

Process = Generator[simpy.Event, Any, None]


@dataclass(frozen=True)
class Interval:
    """All that happened in one interval. `position` is its place in the timeline."""

    position: int
    observation: Observation
    decision: Decision
    ruling: Ruling
    outcome: Outcome


class Loop:
    """`publish` gets each finished interval; `should_stop` is asked between intervals."""

    def __init__(
        self,
        assembly: Assembly,
        timeline: Timeline,
        publish: Callable[[Interval], None],
        should_stop: Callable[[], bool],
    ) -> None:
        self._assembly, self._timeline = assembly, timeline
        self._publish, self._should_stop = publish, should_stop
        self._env = env = simpy.Environment()
        self._waves, self._observations, self._rulings, self._outcomes = (simpy.Store(env) for _ in range(4))

    def run(self) -> None:
        self._env.process(self._sea())
        self._env.process(self._plant())
        self._env.run(until=self._env.process(self._control()))

    def _sea(self) -> Process:
        timeline, scenario = self._timeline, self._assembly.scenario
        previous = None
        for position in range(len(timeline.number)):
            number = int(timeline.number[position])
            yield self._env.timeout(number * timeline.interval_s - self._env.now)
            hs_m, te_s = float(timeline.hs_m[position]), float(timeline.te_s[position])
            sea = SeaState(hs_m, te_s, scenario.sea.peak_enhancement)
            current = Realisation(sea, timeline.interval_s, stream(scenario.seed, "waves", number))
            self._waves.put(IrregularWaves(current, previous))
            self._observations.put(Observation(float(self._env.now), hs_m, te_s))
            previous = current

    def _plant(self) -> Process:
        plant = self._assembly.plant
        state = plant.rest_state()
        while True:
            waves: Waves = yield self._waves.get()
            ruling: Ruling = yield self._rulings.get()
            outcome = plant.advance(state, waves, ruling.command)
            if not (math.isfinite(outcome.power_w) and math.isfinite(outcome.electrical_power_w)):
                raise InputError(
                    f"plant: its power is not finite {self._env.now / 3600:.1f} h into the run, at "
                    f"Hs {waves.sea.hs_m:g} m. Check its parameters, or give it a smaller step."
                )
            state = outcome.state
            yield self._env.timeout(waves.duration_s)
            self._outcomes.put(outcome)

    def _control(self) -> Process:
        controller, safety = self._assembly.controller, self._assembly.safety
        learner = controller if isinstance(controller, Learner) else None
        retrained_s = 0.0
        for position in range(len(self._timeline.number)):
            if self._should_stop():
                return
            observation: Observation = yield self._observations.get()
            if learner and observation.time_s >= retrained_s + learner.retrain_every_s:
                retrained_s = observation.time_s
                yield self._env.process(self._retrain(learner))
            decision = controller.decide(observation)
            if not isinstance(decision, Decision):
                raise InputError(
                    "controller: decide() must return a controllers.Decision. Wrap its settings in one."
                )
            ruling = safety.rule(decision, observation)
            self._rulings.put(ruling)
            outcome: Outcome = yield self._outcomes.get()
            self._publish(Interval(position, observation, decision, ruling, outcome))
            controller.observe(
                Measurement(
                    observation,
                    dict(ruling.command.settings),
                    outcome.power_w,
                    outcome.electrical_power_w,
                    tripped=outcome.trip_time_s is not None,
                    overruled=ruling.overruled,
                    channels=outcome.channels,
                )
            )

    def _retrain(self, learner: Learner) -> Process:
        """Training is taken to cost no sea time."""
        learner.retrain()
        yield self._env.timeout(0)
