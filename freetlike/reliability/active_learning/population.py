"""Weighted points on which a surrogate's failure probability, and its doubt about it, are integrated."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtri

from freetlike.reliability.estimate import Z95
from freetlike.reliability.simulation.clusters import fit_components
from freetlike.reliability.simulation.draws import Tally
from freetlike.reliability.simulation.exploration import wide_components
from freetlike.reliability.simulation.mixture import (
    Component,
    Mixture,
    effective_size,
    round_component,
    scaled,
)
from freetlike.sampling.designs.points import SobolStream

Score = Callable[[np.ndarray], np.ndarray]  # u → the predicted margin, in its own standard deviations


@dataclass(frozen=True)
class Population:
    u: np.ndarray
    log_weights: np.ndarray
    scores: np.ndarray

    def tally(self, event: np.ndarray) -> Tally:
        return Tally().add(np.exp(self.log_weights), event)

    @property
    def pf(self) -> float:
        return min(1.0, self.tally(self.scores < 0).probability)

    @property
    def band(self) -> tuple[float, float]:
        """Pf if the surrogate erred by 1.96 standard deviations, everywhere in the same direction."""
        return min(1.0, self.tally(self.scores < -Z95).probability), min(
            1.0, self.tally(self.scores < Z95).probability
        )


class Populator:
    """Importance sampling on the surrogate. Its mixture follows the failure region from one fit to the next."""

    def __init__(self, dimension: int, rng: np.random.Generator) -> None:
        self._dimension, self._rng = dimension, rng
        self._points = SobolStream(dimension + 1, rng)
        self._aimed: list[Component] = []
        self.beta = math.inf

    def draw(self, score: Score, size: int) -> Population:
        for _ in range(6):
            wide = scaled(wide_components(self._dimension, self.beta), 0.3)
            mixture = Mixture(
                [round_component(0.1, np.zeros(self._dimension)), *wide, *scaled(self._aimed, 0.6)]
            )
            u = mixture.draw(size, self._points)
            population = Population(u, mixture.log_weights(u), score(u))
            if self._aim(population) >= min(100, size / 80):
                break
        return population

    def _aim(self, population: Population) -> float:
        """Refit to where failure is possible; return how many effective points lay there."""
        logs = population.log_weights + log_ndtr(-np.clip(population.scores / 2, -30, 30))
        possible = population.scores < 6
        if possible.sum() >= 20:
            logs = np.where(possible, logs, -np.inf)
        else:  # climb towards the least safe points
            logs = np.where(population.scores <= np.sort(population.scores)[50], 0.0, -np.inf)
        worth = effective_size(np.exp(logs - logs.max())) * (possible.sum() >= 20)
        for power in 0.7 ** np.arange(20):  # flatten the weights until they can support a fit
            weights = np.exp(power * (logs - logs.max()))
            if effective_size(weights) >= min(30 + self._dimension, np.isfinite(logs).sum() / 3):
                break
        rows = weights > 1e-6
        fitted = fit_components(population.u[rows], weights[rows], 1000, self._rng)
        self._aimed = scaled(fitted, 0.8) + scaled(sorted(self._aimed, key=lambda c: -c.weight)[:12], 0.2)
        if rough := population.pf or population.band[1]:
            self.beta = float(np.clip(-ndtri(rough), 1, 20))
        return worth
