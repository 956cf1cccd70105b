"""Gaussian processes that stand in for the slow part of a model."""
