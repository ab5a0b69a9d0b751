"""The SimPy loop. One event is one control interval; the plant's kernel integrates within it.

Processes hand each interval on through queues, so their order never rests on how SimPy breaks a tie.
"""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass, replace
from typing import Any

import simpy

from controllers import Decision, Measurement, Observation
from controllers.protocol import Learner
from controllers.safety import OUTAGE, Ruling
from plant import InputError, Outcome, SeaState, Waves
from plant.waves import IrregularWaves, Realisation
from twin.assembly import Assembly
from twin.conditions import Conditions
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
    measured_power_w: float
    parameters: dict[str, float]  # of the plant, those that events change


class Loop:
    """`publish` gets each finished interval; `should_stop` is asked between intervals."""

    def __init__(
        self,
        assembly: Assembly,
        timeline: Timeline,
        conditions: Conditions,
        publish: Callable[[Interval], None],
        should_stop: Callable[[], bool],
    ) -> None:
        self._assembly, self._timeline = assembly, timeline
        self._conditions, self._device, self._parameters = conditions, assembly.plant, conditions.initial
        self._publish, self._should_stop = publish, should_stop
        self._env = env = simpy.Environment()
        self._waves, self._observations, self._rulings, self._outcomes = (simpy.Store(env) for _ in range(4))

    def run(self) -> None:
        self._env.process(self._ageing())
        self._env.process(self._sea())
        self._env.process(self._plant())
        self._env.run(until=self._env.process(self._control()))

    def _ageing(self) -> Process:
        """Its wait began before the interval did, so it acts before the plant gets that interval's ruling."""
        for time_s in self._conditions.change_times_s():
            yield self._env.timeout(time_s - self._env.now)
            self._device = self._conditions.plant_at(time_s)
            self._parameters = self._conditions.parameters_at(time_s)

    def _sea(self) -> Process:
        timeline, scenario, conditions = self._timeline, self._assembly.scenario, self._conditions
        previous = None
        for position in range(len(timeline.number)):
            number = int(timeline.number[position])
            yield self._env.timeout(number * timeline.interval_s - self._env.now)
            hs_m, te_s = float(timeline.hs_m[position]), float(timeline.te_s[position])
            sea = SeaState(hs_m, te_s, scenario.sea.peak_enhancement)
            current = Realisation(sea, timeline.interval_s, stream(scenario.seed, "waves", number))
            self._waves.put(IrregularWaves(current, previous))
            measured = float(conditions.measured_hs_m[position]), float(conditions.measured_te_s[position])
            self._observations.put(Observation(float(self._env.now), *measured))
            previous = current

    def _plant(self) -> Process:
        state = self._device.rest_state()
        while True:
            waves: Waves = yield self._waves.get()
            ruling: Ruling = yield self._rulings.get()
            outcome, parameters = self._device.advance(state, waves, ruling.command), self._parameters
            if not (math.isfinite(outcome.power_w) and math.isfinite(outcome.electrical_power_w)):
                raise InputError(
                    f"plant: its power is not finite {self._env.now / 3600:.1f} h into the run, at "
                    f"Hs {waves.sea.hs_m:g} m. Check its parameters, or give it a smaller step."
                )
            state = outcome.state
            yield self._env.timeout(waves.duration_s)
            self._outcomes.put((outcome, parameters))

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
            in_outage = self._conditions.in_outage[position]
            decision = Decision({}) if in_outage else controller.decide(observation)
            if not isinstance(decision, Decision):
                raise InputError(
                    "controller: decide() must return a controllers.Decision. Wrap its settings in one."
                )
            ruling = safety.overrule(OUTAGE) if in_outage else safety.rule(decision, observation)
            self._rulings.put(ruling)
            outcome, parameters = yield self._outcomes.get()
            if in_outage:  # the brake holds the fallback settings, and its work is lost
                outcome = replace(outcome, power_w=0.0, electrical_power_w=0.0)
            gain = float(self._conditions.power_gain[position])
            self._publish(
                Interval(position, observation, decision, ruling, outcome, gain * outcome.power_w, parameters)
            )
            if in_outage:
                continue
            controller.observe(
                Measurement(
                    observation,
                    dict(ruling.command.settings),
                    gain * outcome.power_w,
                    gain * outcome.electrical_power_w,
                    tripped=outcome.trip_time_s is not None,
                    overruled=ruling.overruled,
                    channels=outcome.channels,
                )
            )

    def _retrain(self, learner: Learner) -> Process:
        """Training is taken to cost no sea time."""
        learner.retrain()
        yield self._env.timeout(0)
