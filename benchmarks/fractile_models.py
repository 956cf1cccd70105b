"""Responses of standard normal inputs whose fractiles are known, for fractiles.py."""

import numpy as np

Input = float | np.ndarray


def two_modes(a: Input, b: Input, c: Input, d: Input, e: Input) -> Input:
    return np.minimum(100 * np.exp(0.05 * a), 110 * np.exp(0.15 * b))


def load(a: Input, b: Input, c: Input, d: Input, e: Input) -> Input:
    return 3e6 * np.exp(0.2 * a + 0.1 * b - 0.2 * c + 0.3 * d + 0.1 * e)


def squares(a: Input, b: Input, c: Input, d: Input, e: Input) -> Input:
    return -(a * a + b * b + c * c)


def rounded(a: Input, b: Input, c: Input, d: Input, e: Input) -> Input:
    return np.round(50 + 3 * a - 4 * b, 1)
