"""A plant of your own: a heaving float with constant added mass and damping, in long waves.

wectwin run --plant examples/own_plant.py:Float --controller impedance --set plant.mass_kg=6e4 --days 2
"""

from collections.abc import Mapping

import numpy as np
from pydantic import BaseModel, ConfigDict, PositiveFloat
from scipy.signal import lsim

from plant import Channel, Command, Outcome, Setting, Waves
from plant.arrays import Complexes, Floats
from plant.waves import elevation

RATE_HZ = 10


class Float:
    class Options(BaseModel):
        model_config = ConfigDict(extra="forbid")
        mass_kg: PositiveFloat = 5e4
        stiffness_n_per_m: PositiveFloat = 2e5
        loss_ns_per_m: PositiveFloat = 2e4

    settings = (Setting("damping", "N s/m", low=1e3, high=5e5, default=1e5, safe=2e5),)
    channels = (Channel("heave_rms", "m", headline=True),)
    limits: Mapping[str, float] = {}

    def __init__(self, options: Options) -> None:
        self._mass, self._stiffness, self._loss = (
            options.mass_kg,
            options.stiffness_n_per_m,
            options.loss_ns_per_m,
        )

    def rest_state(self) -> Floats:
        return np.zeros(2)

    def advance(self, state: Floats, waves: Waves, command: Command) -> Outcome:
        mass, stiffness, damping = self._mass, self._stiffness, command.settings["damping"]
        surface = waves.sample(elevation, RATE_HZ)[0]
        dynamics = [[0, 1], [-stiffness / mass, -(self._loss + damping) / mass]]
        system = (dynamics, [[0], [stiffness / mass]], [[1, 0]], [[0]])
        _, heave, states = lsim(system, surface, np.arange(len(surface)) / RATE_HZ, X0=state)
        power_w = damping * float(np.mean(states[:, 1] ** 2))
        return Outcome(states[-1], power_w, 0.9 * power_w, {"heave_rms_m": float(np.sqrt(np.mean(heave**2)))})

    def pto_impedance(self, omega: Floats) -> Complexes:
        """Optional: with it, the `impedance` controller works too."""
        return self._loss + 1j * (omega * self._mass - self._stiffness / omega)
