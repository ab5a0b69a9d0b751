"""A controller of your own: ease the negative spring after a trip, and creep back while all is well.

wectwin run --controller examples/own_controller.py:BackOff --set controller.retreat=0.7 --days 30
"""

from pydantic import BaseModel, ConfigDict, Field

from controllers import Briefing, Decision, Measurement, Observation


class BackOff:
    class Options(BaseModel):
        model_config = ConfigDict(extra="forbid")
        retreat: float = Field(default=0.8, gt=0, le=1, description="Of the stiffness, kept after a trip")

    def __init__(self, briefing: Briefing, options: Options) -> None:
        self._best = {setting.name: setting.default for setting in briefing.settings}
        self._retreat, self._share = options.retreat, 1.0

    def decide(self, observation: Observation) -> Decision:
        stiffness = self._share * self._best["stiffness"]
        return Decision(self._best | {"stiffness": stiffness}, mode="full" if self._share == 1 else "eased")

    def observe(self, measurement: Measurement) -> None:
        self._share = self._share * self._retreat if measurement.tripped else min(self._share + 0.02, 1.0)
