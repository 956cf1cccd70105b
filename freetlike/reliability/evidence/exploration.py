"""Finds where the evidence can be true, by the cross-entropy method (Rubinstein & Kroese 2004)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp

from freetlike.reliability.evidence.frame import Frame
from freetlike.reliability.evidence.likelihood import Misfit
from freetlike.reliability.evidence.peaks import Peak
from freetlike.reliability.evidence.ridge import Ridge
from freetlike.reliability.simulation.clusters import fit_components, tempered
from freetlike.reliability.simulation.mixture import Mixture, effective_size, round_component, scaled
from freetlike.sampling.designs.points import SobolStream

Source = Callable[[np.ndarray], Misfit]
_ROUNDS = 14  # each goes one or two stds further out
_FITS = 3  # once the conditions are met
_NEAREST = 0.1  # of the points: those that lead the next round, while few meet the conditions
_EFFICIENT = 0.25  # effective points for each one drawn, from which a fit gains little
_STRAIGHT, _TRIAL_POINTS = 0.95, 1024  # the same share, from which a ridge needs no straightening
_DEFENSIVE = 0.15
_FEWEST_TO_FIT = 60  # effective points, and one more for each variable
_TEMPERINGS = 0.6 ** np.arange(80)  # many, as a sharp measurement leaves weights that lie very far apart
_FITTED, _FIRST = 0.8, 0.2  # shares of the aim; the first components stay, lest one poor fit lose a peak


@dataclass(frozen=True)
class Drawn:
    """The mean over `count` points of exp(`logs`) times any function of u is its mean under the model."""

    u: np.ndarray
    logs: np.ndarray
    count: int


class Explorer:
    """A single peak gives the frame. Several keep the model's own, as no Gaussian would hold them all."""

    def __init__(self, source: Source, peaks: list[Peak], dimension: int, rng: np.random.Generator) -> None:
        self._source, self._rng, self._points = source, rng, SobolStream(dimension + 1, rng)
        origin = np.zeros(dimension)
        self._aimed = [round_component(1.0, origin)]
        self._defensive = [round_component(1.0, origin), round_component(1.0, origin, 1 + dimension**-0.5)]
        self.frame = Frame()
        if len(peaks) == 1:
            self.frame = Frame((only := peaks[0].gaussian,))
            # The model's own density, and some on the way to it, meet what a curved ridge hides from its peak.
            self._defensive += [
                replace(only, mean=self.frame.inverse(origin) * (power == 1), scales=only.scales**-power)
                for power in (1 / 3, 2 / 3, 1)
            ]
        elif peaks:
            shares = np.exp([(peak.log_mass - peaks[0].log_mass) / 2 for peak in peaks])
            self._aimed = [replace(p.gaussian, weight=share) for p, share in zip(peaks, shares, strict=True)]
        self._first = self._aimed
        self.log_of_measurements = 0.0  # their mean likelihood, roughly
        self.nearest = origin[None]  # the points that came nearest to meeting the evidence

    def straighten(self, ridge: Ridge) -> None:
        """If that helps. Each point then takes several evaluations of the evidence."""
        v = self._rng.standard_normal((_TRIAL_POINTS, len(self.nearest[0])))

        def efficiency(frame: Frame) -> float:
            logs = frame.log_ratio(v, u := frame(v)) + self._source(u).of_measurements
            return effective_size(np.exp(logs - max(logs.max(), -1e300))) / len(v)

        bent = replace(self.frame, ridge=ridge)
        if ridge.exists and (plain := efficiency(self.frame)) < _STRAIGHT and efficiency(bent) > plain:
            self.frame = bent

    def draw(self, size: int) -> Drawn:
        mixture = Mixture(scaled(self._aimed, 1 - _DEFENSIVE) + scaled(self._defensive, _DEFENSIVE))
        v = mixture.draw(size, self._points)
        u = self.frame(v)
        return Drawn(u, mixture.log_weights(v) + self.frame.log_ratio(v, u), size)

    def adapt(self, size: int) -> None:
        fits, spreads = 0, None
        for _ in range(_ROUNDS):
            drawn = self.draw(size)
            misfit = self._source(drawn.u)
            logs = drawn.logs + misfit.of_measurements
            if not np.isfinite(logs).any():
                return
            if spreads is None:
                spreads = np.subtract(*np.nanquantile(misfit.margins, [0.84, 0.16], axis=0).reshape(2, -1))
                spreads = np.where(spreads > 1e-100, spreads, 1)
                self.log_of_measurements = float(logsumexp(logs) - np.log(size))
            shortfall = (np.clip(-misfit.margins, 0, 1e100) / spreads).sum(axis=1) + 1e-100 * misfit.ruled_out
            shortfall[misfit.undefined] = np.inf
            limit = np.sort(shortfall)[int(_NEAREST * np.isfinite(shortfall).sum())]
            # Where nearly all fall equally short, as of a discrete value, those that do not must lead.
            limit *= not ((shortfall == 0).any() and np.mean(shortfall <= limit) > 0.5)
            logs = np.where(shortfall <= limit, logs, -np.inf)
            self.nearest, fits = drawn.u[np.argsort(-logs)[: np.isfinite(logs).sum()]], fits + (not limit)
            if fits > _FITS or (not limit and effective_size(np.exp(logs - logs.max())) > _EFFICIENT * size):
                return
            v, weights = tempered(self.frame.inverse(drawn.u), logs, _FEWEST_TO_FIT, _TEMPERINGS)
            fitted = fit_components(v, weights, len(drawn.u), self._rng)
            self._aimed = scaled(fitted, _FITTED) + scaled(self._first, _FIRST)
