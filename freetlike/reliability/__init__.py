"""Failure probabilities: one module a method, one signature for all."""
