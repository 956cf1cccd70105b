"""Moments and quantiles of a response, from the sample and refined."""
