"""Physics: waves, hydrodynamics and devices."""

from plant.errors import InputError
from plant.protocol import Channel, Command, Outcome, Plant, Setting
from plant.waves import SeaState, Waves

__all__ = ["Channel", "Command", "InputError", "Outcome", "Plant", "SeaState", "Setting", "Waves"]
