"""Models that stand in for slow solvers. Each worker imports this file, so it stays light."""

import math


def scour_depth(lambda_: float, y: float, F: float, sigma: float) -> float:
    return 2.02 * lambda_ * y * (2 / y) ** 0.98 * F**0.21 * sigma**-0.24


def ishigami(a: float, b: float, c: float) -> float:
    return math.sin(a) + 7 * math.sin(b) ** 2 + 0.1 * c**4 * math.sin(a)


def jump(a: float, b: float, c: float) -> float:
    return a + 0.5 * c + 2 * (a + b > 1)


def capacity(R: float) -> dict[str, float]:
    return {"capacity": R}
