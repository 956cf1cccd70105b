"""The space that methods work in, given evidence: one in which the posterior is about standard normal."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from freetlike.reliability.evidence.ridge import Ridge
from freetlike.reliability.simulation.mixture import Component

_WIDENING = 1.5  # of a fitted std: what no Gaussian fits well has longer tails than one
_LEAST_STD = 1e-6
_WIDER, _NARROWER = 1.1, 0.8  # than noise can explain: a direction that gets a scale of its own


@dataclass(frozen=True)
class Frame:
    """Takes v to u, both in the evidence's own columns. Each step shifts, and scales along a few axes."""

    steps: tuple[Component, ...] = ()
    ridge: Ridge | None = None  # which the last step is bent along

    def __call__(self, v: np.ndarray) -> np.ndarray:
        for step in self.steps:
            v = v + step.mean + (v @ step.axes * (step.scales - 1)) @ step.axes.T
        return v + self.ridge.offsets(v) if self.ridge and len(v) else v

    def inverse(self, u: np.ndarray) -> np.ndarray:
        u = u - self.ridge.offsets(u) if self.ridge and len(u) else u
        for step in reversed(self.steps):
            u = u - step.mean
            u = u + (u @ step.axes * (1 / step.scales - 1)) @ step.axes.T
        return u

    def log_ratio(self, v: np.ndarray, u: np.ndarray) -> np.ndarray:
        """ln of the model's own density of v over the standard normal's."""
        volume = sum(step.log_volume for step in self.steps)
        return (np.einsum("ij,ij->i", v, v) - np.einsum("ij,ij->i", u, u)) / 2 + volume

    def refitted(self, v: np.ndarray, effective: float) -> Frame:
        """To points of the posterior. Only spreads that stand out from noise count (Marchenko & Pastur 1967)."""
        mean = v.mean(axis=0)
        _, singular, directions = np.linalg.svd(v - mean, full_matrices=False)
        stds, noise = singular / math.sqrt(len(v)), math.sqrt(v.shape[1] / min(effective, len(v)))
        own = (stds > _WIDER * (1 + noise)) | (stds < _NARROWER * (1 - noise))
        scales = np.clip(_WIDENING * stds, _LEAST_STD, np.maximum(stds, 1))
        step = Component(1.0, mean * (noise < 1), directions[own].T, scales[own], 1.0)
        return Frame((step, *self.steps), self.ridge)
