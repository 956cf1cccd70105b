"""Scour depth at a bridge pier (Johnson 1992)."""

import numpy as np


def scour(
    lambda_: np.ndarray, y: np.ndarray, F: np.ndarray, sigma: np.ndarray, b: np.ndarray
) -> dict[str, np.ndarray]:
    # A normal input can be negative, which the powers cannot take. No flow means no scour.
    F, y = np.maximum(F, 0), np.maximum(y, 0)
    sigma = np.maximum(sigma, 0.01)
    return {"Ds": 2.02 * lambda_ * y**0.02 * b**0.98 * F**0.21 * sigma**-0.24}
