"""Distributions fitted to measurements."""
