"""The variables given the evidence. Weighted points stand for them, and a frame takes a standard normal near them."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from freetlike.errors import listing
from freetlike.reliability.doubt import Doubt, Reason
from freetlike.reliability.estimate import Z95
from freetlike.reliability.evidence import surprise
from freetlike.reliability.evidence.exploration import Drawn, Explorer
from freetlike.reliability.evidence.learnt import Learnt
from freetlike.reliability.evidence.likelihood import Exact
from freetlike.reliability.evidence.peaks import find_peaks
from freetlike.reliability.evidence.ridge import Ridge
from freetlike.reliability.simulation.mixture import effective_size

AMPLE = 1_000_000  # evaluations of the evidence; it gains nothing from more
_STARTS, _CALLS_OF_A_START = 12, 40  # of the search for peaks; and the gradients that are set aside for one
_ROUND_SIZES, _ROUNDS_AFFORDED = (256, 4096), 20
_BLOCK_SIZES, _BLOCK_NUMBERS = (4096, 65_536), 4_000_000
_ENOUGH, _FEWEST = 5000, 100  # effective points; with fewer than the second, their own error is in doubt
_NEGLIGIBLE = 40.0  # of a log weight, below the heaviest
# Effective points for each one of the frame, below which it is fitted again. Conditions alone bound every weight
# in the model's own frame, which is worth a loss.
_POOR_FRAME = {True: 0.3, False: 0.05}
_POINTS_TO_FIT = 4000
_UNDEFINED_SHARE = 0.05  # of the posterior's surroundings


class Posterior:
    """`calls` is about how often it may ask the source."""

    drawn: Drawn
    weights: np.ndarray  # of those points; they add up to 1
    effective: float  # points of equal weight that they amount to
    log_probability: float  # of the evidence: its mean likelihood
    is_possible: bool

    def __init__(self, source: Exact | Learnt, calls: int, rng: np.random.Generator) -> None:
        self.source, self.likelihood = source, source.likelihood
        dimension = len(self.likelihood.columns)
        starts = min(_STARTS, calls // (_CALLS_OF_A_START * (dimension + 20)))
        measured = bool(self.likelihood.measurements)
        self.peaks = find_peaks(self._residuals, dimension, starts, rng) if measured else []
        self._explorer = explorer = Explorer(source, self.peaks, dimension, rng)
        if len(self.peaks) == 1 and not self.likelihood.needs_runs:
            explorer.straighten(Ridge(self.peaks[0], self._residuals))
        explorer.adapt(int(np.clip(calls // _ROUNDS_AFFORDED, *_ROUND_SIZES)))
        self.frame = explorer.frame
        self._draw(calls // 3)
        self.surprises = self._surprises() if self.is_possible else []
        if self.is_possible and len(self.peaks) <= 1:
            v, weights = self.frame.inverse(self.drawn.u), self.weights
            logs = self.frame.log_ratio(v, self.drawn.u) + self._likelihoods - self.log_probability
            if logsumexp(logs[weights > 0] + np.log(weights[weights > 0])) > -math.log(_POOR_FRAME[measured]):
                self.frame = self.frame.refitted(v[resampled(weights, _POINTS_TO_FIT, rng)], self.effective)

    def _residuals(self, u: np.ndarray) -> np.ndarray:
        return self.source(u).residuals

    def _draw(self, calls: int) -> None:
        """Until the weights amount to enough points. A surrogate will change, so its points are all kept."""
        dimension = len(self.likelihood.columns)
        size = min(calls, int(np.clip(_BLOCK_NUMBERS // dimension, *_BLOCK_SIZES)))
        u, own, logs, count = np.empty((0, dimension)), np.empty(0), np.empty(0), 0
        while not count or (self.effective < _ENOUGH and count + size <= calls and u.size < _BLOCK_NUMBERS):
            drawn = self._explorer.draw(size)
            misfit, count = self.source(drawn.u), count + size
            self._undefined = float(np.mean(misfit.undefined & ~misfit.ruled_out))
            u, own, logs = np.vstack([u, drawn.u]), np.append(own, drawn.logs), np.append(logs, misfit.logs)
            kept = (own + logs >= np.max(own + logs) - _NEGLIGIBLE) | self.learns
            u, own, logs = u[kept], own[kept], logs[kept]
            self.drawn = Drawn(u, own, count)
            self._weigh(logs)
            if not self.is_possible:
                return

    def _weigh(self, likelihoods: np.ndarray) -> None:
        self._likelihoods, logs = likelihoods, self.drawn.logs + likelihoods
        self.is_possible = bool(np.isfinite(logs).any())
        total = float(logsumexp(logs)) if self.is_possible else -math.inf
        self.log_probability = total - math.log(self.drawn.count)
        self.weights = np.exp(logs - total) if self.is_possible else np.zeros(len(logs))
        self.effective = effective_size(self.weights)

    def reweigh(self) -> None:
        """After the surrogate has learnt more. The frame stays, as methods have placed their points in it."""
        self._weigh(self.source(self.drawn.u).logs)

    @property
    def learns(self) -> bool:
        return isinstance(self.source, Learnt)

    @property
    def costs_runs(self) -> bool:
        """Whether even the weight of a point takes a run of the model."""
        return self.likelihood.needs_runs and not self.learns

    @property
    def nearest(self) -> np.ndarray:
        return self._explorer.nearest

    @property
    def agreement(self) -> float | None:
        """The chance of measurements that fit the model as badly."""
        return surprise.agreement(min(self.peaks, key=lambda p: p.cost))[0] if self.peaks else None

    def _surprises(self) -> list[surprise.Surprise]:
        likelihood, found = self.likelihood, []
        if self.peaks:
            best = min(self.peaks, key=lambda peak: peak.cost)
            found.append(surprise.about_measurements(list(likelihood.measurements), best, self._residuals))
        if likelihood.conditions:
            v = self.frame.inverse(self.drawn.u)
            moved = float(self.weights @ (v * v).sum(axis=1)) - v.shape[1]
            chance = self.log_probability - self._explorer.log_of_measurements
            found.append(
                surprise.about_conditions(list(likelihood.conditions), chance, moved, bool(self.peaks))
            )
        return [one for one in found if one]

    @property
    def doubt(self) -> Doubt | None:
        """One that no method can lift."""
        likelihood = self.likelihood
        if self._undefined > _UNDEFINED_SHARE:
            detail = f"the evidence has no value at {self._undefined:.0%} of the points where it may be true"
            return Doubt(Reason.EVIDENCE, detail)
        if not self.is_possible:
            names = listing([*likelihood.conditions, *likelihood.measurements])
            by = ", by a surrogate of the model," * self.learns
            detail = f"no values of the variables were found{by} that agree with the evidence ({names})"
            return Doubt(Reason.EVIDENCE, detail)
        if discrediting := [one.detail for one in self.surprises if one.discredits]:
            return Doubt(Reason.EVIDENCE, discrediting[0])
        if self.effective < _FEWEST:
            detail = "the evidence is too sharp for the variables that agree with it to be sampled"
            return Doubt(Reason.EVIDENCE, detail)
        return None

    def surrogate_error(self, event: Drawn | None = None) -> tuple[float, float]:
        """By how much the ln of the event's probability may be lower and higher, if each output erred alone."""
        if not isinstance(self.source, Learnt):
            return 0.0, 0.0
        with np.errstate(all="ignore"):
            change = -self._change(self.source, self.drawn)
            change = change + self._change(self.source, event) if event and event.count else change
        change = np.nan_to_num(change, nan=np.inf, posinf=np.inf).clip(-50, 50)
        down, up = np.minimum(change.min(axis=1), 0), np.maximum(change.max(axis=1), 0)
        return float(np.linalg.norm(down)), float(np.linalg.norm(up))

    @staticmethod
    def _change(source: Learnt, drawn: Drawn) -> np.ndarray:
        erring = logsumexp(drawn.logs + source.erring(drawn.u, Z95), axis=2)
        return erring - logsumexp(drawn.logs + source(drawn.u).logs)

    def doubts(self, drawn: Drawn) -> np.ndarray:
        """For each point: the share of the points' weight that the surrogate may have wrong there."""
        assert isinstance(self.source, Learnt)
        erring, own = drawn.logs + self.source.erring(drawn.u, Z95), drawn.logs + self.source(drawn.u).logs
        if not math.isfinite(top := max(erring.max(), own.max())):
            return np.zeros(len(own))
        weights = np.exp(own - top)
        return np.abs(np.exp(erring - top) - weights).max(axis=(0, 1)) / max(weights.sum(), 1e-100)

    def few(self, size: int) -> Drawn:
        """The first of its points, which are a sample like the whole."""
        return replace(self.drawn, u=self.drawn.u[:size], logs=self.drawn.logs[:size])


def resampled(weights: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    """Rows, each about as often as its weight says."""
    total = np.cumsum(weights)
    return np.searchsorted(total, (np.arange(size) + rng.random()) / size * total[-1], "right")
