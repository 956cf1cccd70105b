"""A random variable with a value at each point of an axis."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, stats

from freetlike.formula import Array, Axis
from freetlike.inputs.fields.autocorrelation import Autocorrelation
from freetlike.inputs.marginals.marginal import Marginal, Normal

_AMPLITUDE = Normal(stats.norm())


@dataclass(frozen=True, eq=False)
class Field:
    """Its marginal, applied to a Gaussian field (Vořechovský 2008).

    It takes `size` columns of the joint model. With `modes`, they are the modes' amplitudes, which are standard
    normal. Without, the points are independent, and each is a column.
    """

    axis: Axis
    marginal: Marginal
    autocorrelation: Autocorrelation | None = None
    modes: np.ndarray | None = None  # a row for each point, a column for each mode

    @property
    def points(self) -> int:
        return len(self.axis.points)

    @property
    def size(self) -> int:
        return self.points if self.modes is None else self.modes.shape[1]

    @property
    def column_marginal(self) -> Marginal:
        return self.marginal if self.modes is None else _AMPLITUDE

    @cached_property
    def kept(self) -> np.ndarray:
        """The share of the variance that the modes carry at each point. Scaling them restores the rest."""
        return np.ones(self.points) if self.modes is None else np.einsum("ij,ij->i", self.modes, self.modes)

    @cached_property
    def shares(self) -> np.ndarray:
        """Each column's share of the variance."""
        own = np.ones(self.size) if self.modes is None else np.einsum("ij,ij->j", self.modes, self.modes)
        return own / own.sum()

    def gaussian(self, z: np.ndarray) -> np.ndarray:
        """The normal score at each point, for rows of its columns' scores."""
        if self.modes is None:
            return z
        scores = z @ self.modes.T
        scores /= np.sqrt(self.kept)
        return scores

    def values(self, x: np.ndarray) -> Array:
        """For rows of its columns."""
        values = x if self.modes is None else each(self.marginal.from_normal_fast, self.gaussian(x))
        return Array(values, (self.axis,))

    def scores_of(self, values: Array) -> np.ndarray:
        """Those of its columns, for each run; by least squares, if the modes cannot give these values."""
        scores = each(self.marginal.to_normal, values.values)
        if self.modes is None:
            return scores
        return linalg.cho_solve(
            self._gram, ((scores * np.sqrt(self.kept)) @ self.modes).T, check_finite=False
        ).T

    @cached_property
    def _gram(self) -> tuple[np.ndarray, bool]:
        assert self.modes is not None
        gram = self.modes.T @ self.modes
        return linalg.cho_factor(gram + 1e-14 * np.trace(gram) * np.eye(self.size))

    def reaches(self, values: Array, farthest: float) -> np.ndarray:
        """For each run: whether the field takes these values, with no score beyond `farthest`."""
        z = self.scores_of(values)
        again = self.values(each(self.column_marginal.from_normal, z)).values
        close = np.abs(again - values.values) <= 1e-6 * np.ptp(self.marginal.quantile([0.001, 0.999]))
        return close.all(axis=1) & (np.abs(z) < farthest).all(axis=1)

    def peak(self, z: np.ndarray) -> float:
        """The normal score that lies farthest from 0, for one row of its columns' scores."""
        scores = self.gaussian(z[None])[0]
        return float(scores[np.abs(scores).argmax()])


def each(function: Callable[[np.ndarray], np.ndarray], table: np.ndarray) -> np.ndarray:
    """A marginal's map, which takes one column, on a table of any shape."""
    return function(table) if table.ndim == 1 else function(table.ravel()).reshape(table.shape)
