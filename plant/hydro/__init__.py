"""Hydrodynamic coefficients and their passive time-domain fit."""
