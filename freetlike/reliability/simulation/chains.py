"""Markov chains that keep the standard normal distribution, restricted to a region."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from freetlike.reliability.limit_state.margin import Margin, Observed


class Walker:
    """Conditional sampling (Papaioannou et al. 2015). Its acceptance rate does not fall with the dimension."""

    def __init__(self, margin: Margin, rng: np.random.Generator) -> None:
        self._margin, self._rng, self._step = margin, rng, 0.6

    def walk(
        self, u: np.ndarray, observed: Observed, inside: Callable[[np.ndarray], np.ndarray], steps: int
    ) -> Iterator[tuple[np.ndarray, Observed]]:
        """The chains' states after each step. `inside` takes margins."""
        for _ in range(steps):
            # Steps of mixed length let one setting serve wide and narrow regions at once.
            step = np.minimum(self._step * np.exp(0.4 * self._rng.standard_normal((len(u), 1))), 1)
            tried = np.sqrt(1 - step**2) * u + step * self._rng.standard_normal(u.shape)
            seen = self._margin.run(tried)
            moved = inside(self._margin.of(seen))
            u = np.where(moved[:, None], tried, u)
            observed = observed.updated(moved, seen)
            self._step = min(self._step * math.exp((moved.mean() - 0.4) * min(1, len(u) / 20)), 1.5)
            yield u, observed
