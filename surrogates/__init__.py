"""Regression of expensive functions."""
