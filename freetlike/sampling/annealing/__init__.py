"""Simulated annealing of a sample's order (Vořechovský & Novák 2009)."""
