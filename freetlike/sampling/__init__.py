"""Samples of the inputs, with their correlation brought onto the target."""
