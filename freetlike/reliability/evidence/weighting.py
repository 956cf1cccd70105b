"""The posterior as a method sees it: a standard normal space, v, and a weight for each point of it."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from freetlike.inputs.joint import Columns, JointModel
from freetlike.reliability.estimate import Z95
from freetlike.reliability.evidence.exploration import Drawn
from freetlike.reliability.evidence.posterior import Posterior
from freetlike.reliability.simulation.mixture import Component, scaled

_AT_PEAKS = 0.7  # of a mixture
_MOST_COVERED = 8  # of its components, the heaviest
_HEAVIEST = 600.0  # of a log weight, so that the weight is a number


class Weighting:
    def __init__(self, posterior: Posterior, joint: JointModel) -> None:
        self.posterior = posterior
        self.columns = np.flatnonzero(joint.directions(posterior.likelihood.sources))

    def standard(self, v: np.ndarray) -> np.ndarray:
        """u for each row of v."""
        return self._mapped(v, self.posterior.frame)

    def framed(self, u: np.ndarray) -> np.ndarray:
        return self._mapped(u, self.posterior.frame.inverse)

    def _mapped(self, points: np.ndarray, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        if self.posterior.frame.steps:
            points = points.copy(order="F")
            points[:, self.columns] = function(points[:, self.columns])
        return points

    def placed(self, v: np.ndarray, logs: np.ndarray | float = 0.0) -> Drawn:
        """Points of v, with log weights under the standard normal, as points of u with those under the model."""
        frame, own = self.posterior.frame, v[:, self.columns]
        return Drawn(u := frame(own), logs + frame.log_ratio(own, u), len(u))

    def log_weights(self, v: np.ndarray) -> np.ndarray:
        """ln of the posterior's density over the standard normal's."""
        placed = self.placed(v, -self.posterior.log_probability)
        return np.minimum(placed.logs + self.posterior.source(placed.u).logs, _HEAVIEST)

    def of_runs(self, values: Columns, size: int, v: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """The log weights of real runs, and those whose evidence has no value and which get the mean weight.

        Without `v`, the runs are a sample of the model itself.
        """
        misfit = self.posterior.likelihood.of(values, size)
        logs = misfit.logs - self.posterior.log_probability + (0 if v is None else self.placed(v).logs)
        unknown = misfit.undefined & ~misfit.ruled_out
        return np.where(unknown, 0, np.minimum(logs, _HEAVIEST)), unknown

    def covering(self, components: list[Component]) -> list[Component]:
        """With each component again on each of several peaks, which are too thin to be met by chance."""
        if len(self.posterior.peaks) <= 1:
            return components
        added, heaviest = [], sorted(components, key=lambda c: -c.weight)[:_MOST_COVERED]
        for gaussian in (peak.gaussian for peak in self.posterior.peaks):
            axes = np.zeros((len(components[0].mean), len(gaussian.scales)))
            axes[self.columns] = gaussian.axes
            for c in heaviest:
                mean = c.mean - axes @ (c.mean @ axes * (1 - gaussian.scales**2))
                mean[self.columns] += gaussian.mean
                rest = max(c.rest, 1.0)
                added.append(Component(c.weight, mean, axes, rest * gaussian.scales, rest))
        return scaled(components, 1 - _AT_PEAKS) + scaled(added, _AT_PEAKS)

    def widened(
        self, pf: float, interval: tuple[float, float], failures: Drawn | None = None
    ) -> tuple[float, float]:
        """With the error of the evidence's own probability, and any of its surrogate.

        `failures` are the points that gave Pf, if their weights were the surrogate's too.
        """
        posterior = self.posterior
        error = Z95 * math.sqrt(max(1 / posterior.effective - 1 / posterior.drawn.count, 0))
        down, up = posterior.surrogate_error(failures)
        low, high = (math.log(max(end, 1e-300) / pf) for end in interval)
        return (
            pf * math.exp(-math.hypot(low, error, down)) * (interval[0] > 0),
            min(1.0, pf * math.exp(min(math.hypot(high, error, up), _HEAVIEST))),
        )
