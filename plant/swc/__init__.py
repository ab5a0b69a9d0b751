"""The crankshaft Swell Energy Converter (Ren, Xing and Moen, doi:10.1088/1757-899X/1294/1/012009)."""

from plant.swc.device import Swc, SwcParameters

__all__ = ["Swc", "SwcParameters"]
