"""Axes, and the variables that have a value at each of their points."""
