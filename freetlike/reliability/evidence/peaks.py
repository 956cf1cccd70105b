"""The likeliest points given the measurements, each with the Gaussian that is exact where they are linear."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from freetlike.reliability.simulation.mixture import Component

Residuals = Callable[[np.ndarray], np.ndarray]  # rows of u → a column for each measurement
_STEP = 1e-4  # of a forward difference
_ITERATIONS = 40
_SHARES = 0.4 ** np.arange(7)  # of a step, all tried at once
_LONGEST_STEP = 4.0
_SETTLED = 1e-3  # a fall of the cost
_LIGHTEST = math.log(1e-13)  # of the heaviest peak's mass. A light one may still hold all of the failures.
_ALONG = 0.1  # an angle
_SPREADS = (1.0, 2.5)  # of the random starts, in turn


@dataclass(frozen=True)
class Peak:
    u: np.ndarray
    residuals: np.ndarray
    slopes: np.ndarray  # a row for each measurement

    @property
    def cost(self) -> float:
        return float(self.u @ self.u + self.residuals @ self.residuals)

    @property
    def gaussian(self) -> Component:
        _, singular, directions = np.linalg.svd(self.slopes, full_matrices=False)
        return Component(1.0, self.u, directions.T, 1 / np.hypot(1, singular), 1.0)

    @property
    def log_mass(self) -> float:
        return self.gaussian.log_volume - self.cost / 2

    def holds(self, u: np.ndarray) -> bool:
        """Whether the point lies within one std; or nearly along the ridge, which may be too thin for that."""
        apart = u - self.u
        room = 1 + (_ALONG * np.linalg.norm(self.slopes)) ** 2 * (apart @ apart)
        return bool(apart @ apart < 1 and np.sum((self.slopes @ apart) ** 2) < room)


def climb(residuals: Residuals, u: np.ndarray) -> Peak | None:
    """Gauss–Newton steps on |u|² + |residuals|². None if the start has no value."""
    peak = None
    for _ in range(_ITERATIONS):
        table = residuals(np.vstack([u, u + _STEP * np.eye(len(u))]))
        if np.isnan(table[0]).any():
            break
        peak = Peak(u, table[0], np.nan_to_num(table[1:] - table[0]).T / _STEP)
        left, singular, directions = np.linalg.svd(peak.slopes, full_matrices=False)
        step = singular / (1 + singular**2) * ((peak.slopes @ u - table[0]) @ left) @ directions - u
        tried = u + np.outer(_SHARES, step / max(1, np.linalg.norm(step) / _LONGEST_STEP))
        # A step along a curved ridge leaves it, so each is also tried with a step back onto it.
        off = np.nan_to_num(residuals(tried) - table[0] - (tried - u) @ peak.slopes.T)
        tried = np.vstack([tried, tried - (off @ left * singular / (1 + singular**2)) @ directions])
        tried = tried[np.linalg.norm(tried - u, axis=1) < 2 * _LONGEST_STEP]
        costs = np.nan_to_num((tried**2).sum(axis=1) + (residuals(tried) ** 2).sum(axis=1), nan=np.inf)
        if not costs.min() < peak.cost - _SETTLED:
            break
        u = tried[costs.argmin()]
    return peak


def find_peaks(residuals: Residuals, dimension: int, starts: int, rng: np.random.Generator) -> list[Peak]:
    """The heaviest first. The starts are the median and mirrored pairs, as a square or a size has two roots."""
    random = rng.standard_normal((starts // 2, dimension)) * np.resize(_SPREADS, starts // 2)[:, None]
    climbed = (climb(residuals, u) for u in [np.zeros(dimension), *random, *-random])
    found: list[Peak] = []
    for peak in sorted(filter(None, climbed), key=lambda peak: peak.cost):
        if not any(other.holds(peak.u) for other in found):
            found.append(peak)
    found.sort(key=lambda peak: -peak.log_mass)
    return [peak for peak in found if peak.log_mass > found[0].log_mass + _LIGHTEST]
