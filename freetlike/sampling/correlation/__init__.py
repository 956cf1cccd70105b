"""Measures of a sample's correlation, and ways to control it without annealing."""
