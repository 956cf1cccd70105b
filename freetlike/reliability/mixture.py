"""Gaussian mixtures in standard normal space, to draw importance samples from."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True)
class Component:
    """Its std is `scales` along the orthonormal `axes`, and `rest` in all other directions."""

    weight: float
    mean: np.ndarray
    axes: np.ndarray
    scales: np.ndarray
    rest: float


def round_component(weight: float, mean: np.ndarray, scale: float = 1.0) -> Component:
    return Component(weight, mean, np.empty((len(mean), 0)), np.empty(0), scale)


def scaled(components: list[Component], total: float) -> list[Component]:
    weight = sum(component.weight for component in components)
    return [replace(component, weight=component.weight * total / weight) for component in components]


class Mixture:
    def __init__(self, components: list[Component]) -> None:
        self.components = scaled(components, 1.0)

    def place(self, choice: np.ndarray, normal: np.ndarray) -> np.ndarray:
        """Points of the mixture, from uniform numbers that choose the component and standard normal points."""
        chosen = np.searchsorted(np.cumsum([c.weight for c in self.components])[:-1], choice)
        u = np.empty_like(normal)
        for index, c in enumerate(self.components):
            own = normal[chosen == index]
            u[chosen == index] = c.mean + c.rest * own + (own @ c.axes * (c.scales - c.rest)) @ c.axes.T
        return u

    def log_weights(self, u: np.ndarray) -> np.ndarray:
        """ln of the standard normal density over the mixture's."""
        return -log_sum(self._log_ratios(u))

    def _log_ratios(self, u: np.ndarray) -> np.ndarray:
        """ln of each weighted component's density over the standard normal's."""
        squares = np.einsum("ij,ij->i", u, u)
        logs = np.empty((len(self.components), len(u)))
        for row, c in zip(logs, self.components, strict=True):
            along = u @ c.axes - c.mean @ c.axes
            distance = (squares - 2 * u @ c.mean + c.mean @ c.mean) / c.rest**2
            distance += along**2 @ (c.scales**-2 - c.rest**-2)
            volume = np.log(c.scales).sum() + (u.shape[1] - len(c.scales)) * math.log(c.rest)
            row[:] = math.log(c.weight) - volume - distance / 2
        return logs + squares / 2

    def tuned(self, failures: np.ndarray, weights: np.ndarray) -> list[Component]:
        """The components, reweighted for the least variance on weighted failures that they were not fitted to."""
        logs = self._log_ratios(failures)
        total = log_sum(logs)
        shares, costs = np.exp(logs - total), weights * np.exp(total.min() - total)
        before = np.array([c.weight for c in self.components])
        after = before
        for _ in range(25):
            gain = shares @ (costs / (after / before @ shares + 1e-100) ** 2) / before
            after = after * np.sqrt(gain / gain.max())
            after /= after.sum()
        trust = min(0.9, effective_size(weights) / (effective_size(weights) + 10))
        blend = trust * after + (1 - trust) * before
        return [replace(c, weight=w) for c, w in zip(self.components, blend, strict=True) if w > 2e-4]


def log_sum(logs: np.ndarray) -> np.ndarray:
    top = logs.max(axis=0)
    return top + np.log(np.exp(logs - top).sum(axis=0))


def effective_size(weights: np.ndarray) -> float:
    """Kish's count of equally weighted points that would carry as much information."""
    top = weights.max(initial=0)
    return float((weights / top).sum() ** 2 / ((weights / top) ** 2).sum()) if top > 0 else 0.0
