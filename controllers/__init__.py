"""What chooses PTO settings, and the safety layer that has the last word."""

from controllers.protocol import Briefing, Controller, Decision, Measurement, Observation

__all__ = ["Briefing", "Controller", "Decision", "Measurement", "Observation"]
