"""The Pendulum Wave Energy Converter."""

from plant.pewec.device import Pewec
from plant.pewec.parameters import PewecParameters

__all__ = ["Pewec", "PewecParameters"]
