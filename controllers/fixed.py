"""One setting for every sea."""

from pydantic import Field

from controllers.protocol import Briefing, Decision, Measurement, Observation
from controllers.safety import check_names
from plant import InputError
from plant.options import Options


class FixedOptions(Options):
    settings: dict[str, float] = Field(default={}, description="Those left out take the plant's defaults")


class Fixed:
    Options = FixedOptions

    def __init__(self, briefing: Briefing, options: FixedOptions) -> None:
        defaults = {setting.name: setting.default for setting in briefing.settings}
        check_names("controller.settings", options.settings, defaults)
        self._decision = Decision(defaults | options.settings, mode="fixed")
        for setting in briefing.settings:
            value = self._decision.settings[setting.name]
            if not setting.low <= value <= setting.high:
                raise InputError(
                    f"controller.settings.{setting.name}: {value:g} is outside the bounds [{setting.low:g}, "
                    f"{setting.high:g}]. Change it, or widen safety.bounds.{setting.name}."
                )

    def decide(self, observation: Observation) -> Decision:
        return self._decision

    def observe(self, measurement: Measurement) -> None:
        """Nothing to learn."""
