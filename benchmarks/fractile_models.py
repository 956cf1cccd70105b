"""Responses of standard normal inputs whose fractiles are known, for fractiles.py."""

import numpy as np


def two_modes(a, b, c, d, e):
    return np.minimum(100 * np.exp(0.05 * a), 110 * np.exp(0.15 * b))


def load(a, b, c, d, e):
    return 3e6 * np.exp(0.2 * a + 0.1 * b - 0.2 * c + 0.3 * d + 0.1 * e)


def squares(a, b, c, d, e):
    return -(a * a + b * b + c * c)


def rounded(a, b, c, d, e):
    return np.round(50 + 3 * a - 4 * b, 1)
