"""Pf along an axis, such as time: that of failing at or before each of its points."""
