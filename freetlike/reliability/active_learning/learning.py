"""The surrogate of a limit state, and the choice of the runs that teach it most."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import log_ndtr, ndtr

from freetlike.reliability.active_learning.population import Population
from freetlike.reliability.active_learning.rounding import below_floor, on_floor, rounding_offset
from freetlike.reliability.limit_state.margin import Margin, Observed
from freetlike.surrogate.emulator import Emulator, Features, WarpKind, choose_emulator, refit
from freetlike.surrogate.process import squared_distances

_WARPS: tuple[WarpKind, ...] = ("none", "asinh", "tight-asinh", "log-above", "log-below")
_CANDIDATES = 500
_RECHOOSE = 1.3  # the form is chosen again when the runs have grown by this factor


def with_constant(margin: Margin, z: np.ndarray, value: float | None) -> np.ndarray:
    """A swept constant that the model reads is one more input of the surrogate, so all its values share runs."""
    problem = margin.problem
    if problem.swept is None or problem.is_threshold:
        return z
    nominal = margin.joint.constants[problem.swept]
    span = np.ptp([nominal, *problem.spec.sweep[problem.swept]]) or 0.1 * abs(nominal) or 1.0
    return np.column_stack([z, np.full(len(z), 0.0 if value is None else 3 * (value - nominal) / span)])


class Learner:
    """One process for each comparison of the failure condition, so a system's corners need no learning."""

    def __init__(self, margin: Margin, z: np.ndarray, observed: Observed) -> None:
        self._margin = margin
        used = margin.problem.model.sources(margin.condition.names)
        self.features = Features(margin.joint, used, extra=z.shape[1] - margin.dimension)
        self.z, self.observed = z, observed
        self._emulators: list[Emulator | None] = [None] * len(margin.condition.comparisons)
        self._offsets = np.zeros(len(self._emulators))
        self._floors = np.full(len(self._emulators), -np.inf)
        self._chosen_at = 0
        # Each new run's error, in the standard deviations that were predicted.
        self._surprises: list[float] = []
        self._caution = 1.0  # by how much those have lately been too small
        self.lost = np.zeros(len(z), bool)  # the runs without a value, as of the last fit

    @property
    def has_failed(self) -> bool:
        return bool((self._margin.judge(self.observed) < 0).any())

    def _z(self, u: np.ndarray) -> np.ndarray:
        return with_constant(self._margin, self._margin.joint.correlated(u), self._margin.value)

    def add(self, u: np.ndarray) -> None:
        """Run the model there."""
        z, seen = self._z(u), self._margin.observe(u)
        errors = []
        components = self._margin.components(seen) - self._offsets
        for emulator, floor, g in zip(self._emulators, self._floors, components.T, strict=True):
            if emulator is not None:
                mean, std = emulator.process.predict(emulator.inputs(z))
                with np.errstate(all="ignore"):
                    error = (mean - emulator.warp.forward(g)) / std
                error = np.where(g <= floor, np.maximum(error, 0), np.abs(error))
                errors.append(np.nan_to_num(error, nan=0, posinf=10))
        self._surprises += np.max(errors, axis=0).tolist() if errors else []
        self.z, self.observed = np.vstack([self.z, z]), Observed.join([self.observed, seen])

    def fit(self) -> None:
        components = self._margin.components(self.observed)
        self.lost = np.isnan(self._margin.condition.combine(components))
        rechoose = len(self.z) >= _RECHOOSE * self._chosen_at
        self._offsets = np.array([rounding_offset(g) for g in components.T])
        for k, (old, g) in enumerate(zip(self._emulators, (components - self._offsets).T, strict=True)):
            z, g = self.z[~np.isnan(g)], g[~np.isnan(g)]
            clipped = on_floor(g)
            if old is None or rechoose or (clipped.any() and self._floors[k] == -np.inf):
                emulator = choose_emulator(self.features, z[~clipped], g[~clipped], _WARPS, old)
            else:
                emulator = refit(old, z[~clipped], g[~clipped])
            self._floors[k] = g.min() if clipped.any() else -np.inf
            if clipped.any():
                g[clipped] = below_floor(emulator, z[clipped], g.min())
                emulator = refit(emulator, z, g)
            self._emulators[k] = emulator
        self._chosen_at = len(self.z) if rechoose else self._chosen_at
        if recent := self._surprises[-16:]:
            self._caution = float(np.clip(math.sqrt(np.mean(np.minimum(recent, 5) ** 2)), 1, 3))

    def _scores(self, u: np.ndarray) -> np.ndarray:
        z = self._z(u)
        predictions = [e.process.predict(e.inputs(z)) for e in self._emulators if e is not None]
        return np.column_stack([mean / std for mean, std in predictions]) / self._caution

    def score(self, u: np.ndarray) -> np.ndarray:
        """The predicted margin in standard deviations: the signed U of Echard et al. (2011)."""
        return self._margin.condition.combine(self._scores(u))

    def _distances(self, u: np.ndarray) -> np.ndarray:
        return squared_distances(self.features.of(self._z(u), "normal"), self.features.of(self.z, "normal"))

    def near_lost(self, u: np.ndarray) -> np.ndarray:
        """Whether the nearest run had no value."""
        return self.lost[self._distances(u).argmin(axis=1)] if self.lost.any() else np.zeros(len(u), bool)

    def most_telling(self, population: Population, count: int, rng: np.random.Generator) -> np.ndarray:
        """Points that together remove most of the probability that may be misclassified. There may be fewer."""
        logs = population.log_weights + log_ndtr(-np.minimum(np.abs(population.scores) / 1.5, 35))
        mass = np.exp(logs - logs.max())
        keep = np.minimum(1, _CANDIDATES * mass / mass.sum())
        rows = np.flatnonzero(rng.random(len(mass)) < keep)
        u, mass = population.u[rows], mass[rows] / keep[rows]
        distances = self._distances(u)
        allowed = distances.min(axis=1) > 1e-10
        if self.lost.any():  # stay out of a region where runs fail, and off the spot where one did
            nearest = np.argsort(distances, axis=1)[:, :2]
            allowed &= ~self.lost[nearest].all(axis=1) & (distances[:, self.lost].min(axis=1) > 0.02)
        scores, z = self._scores(u), self._z(u)
        own = np.argmin(np.abs(scores - population.scores[rows, None]), axis=1)
        covariance = np.zeros((len(u), len(u)))
        for k, emulator in enumerate(self._emulators):
            if emulator is not None and (own == k).any():
                block = emulator.process.covariance(emulator.inputs(z[own == k]))
                spread = np.sqrt(np.maximum(block.diagonal(), 1e-300))
                covariance[np.ix_(own == k, own == k)] = np.clip(block / spread / spread[:, None], -1, 1)
        sureness = np.minimum(np.abs(population.scores[rows]) / 1.5, 6)
        picked: list[int] = []
        while len(picked) < count and allowed.any():
            left = np.maximum(covariance.diagonal(), 1e-6)
            doubt = mass * np.sqrt(left) * ndtr(-sureness / np.sqrt(left)) / ndtr(-sureness)
            gain = (np.minimum(covariance**2 / left / left[:, None], 1) ** 2) @ doubt
            best = int(np.argmax(np.where(allowed, gain, -1)))
            picked.append(best)
            allowed &= ((z - z[best]) ** 2).sum(axis=1) > 1e-10
            covariance -= np.outer(covariance[best], covariance[best]) / left[best]
        return u[picked]

    def failing(self, population: Population, rng: np.random.Generator) -> np.ndarray:
        """One typical point that is predicted to fail beyond doubt, or none."""
        sure = (population.scores < -3) & ~self.near_lost(population.u)
        logs = population.log_weights[sure] + rng.gumbel(size=sure.sum())
        return population.u[sure][np.argsort(-logs)[:1]]

    def most_remote(self, radius: float, count: int, rng: np.random.Generator, safe_only: bool) -> np.ndarray:
        """Points on a sphere, far from all runs: where a failure region that the surrogate denies would hide."""
        u = rng.standard_normal((2000, self._margin.dimension))
        u[:, ~self.features.matters] = 0
        # Among many inputs, a point of that sphere goes only a little way in any one direction.
        radius *= np.clip(math.sqrt(self.features.matters.sum()) / 2, 1, 2)
        u *= radius * rng.uniform(0.9, 1, (len(u), 1)) / np.linalg.norm(u, axis=1, keepdims=True)
        room = self._distances(u).min(axis=1)
        if safe_only:
            room *= np.where(self.score(u) > 0, 1, 0.1)
        picked = []
        for _ in range(count):
            picked.append(int(np.argmax(room)))
            room = np.minimum(room, ((u - u[picked[-1]]) ** 2).sum(axis=1))
        return u[picked]
