"""Finds a stored run whose inputs differ from those asked for by rounding error alone.

The sample is stored, but a method's own points are computed afresh, and another processor or library version
changes their last bits.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

_OF_VALUE = 1e-11
_OF_RANGE = 1e-8  # so that the runs of a variable with a tiny spread stay apart


class NeighbourIndex:
    """Some stored runs, by key, indexed by their inputs."""

    def __init__(self, names: list[str], stored: Mapping[str, Mapping[str, float]]) -> None:
        stored = {key: inputs for key, inputs in stored.items() if names and inputs.keys() == set(names)}
        self._names, self._keys = names, list(stored)
        if not stored:
            return
        self._x = np.array([[inputs[name] for name in names] for inputs in stored.values()])
        self._range = np.ptp(self._x, axis=0)
        self._axis = int(np.argmax([len(np.unique(column)) for column in self._x.T]))
        self._order = np.argsort(self._x[:, self._axis], kind="stable")
        self._sorted = self._x[self._order, self._axis]

    def keys_near(self, inputs: Mapping[str, float]) -> list[str]:
        if not self._keys:
            return []
        x = np.array([inputs[name] for name in self._names])
        tolerance = np.minimum(_OF_VALUE * np.abs(x), _OF_RANGE * self._range)
        low = np.searchsorted(self._sorted, x[self._axis] - tolerance[self._axis], "left")
        high = np.searchsorted(self._sorted, x[self._axis] + tolerance[self._axis], "right")
        rows = self._order[low:high]
        return [self._keys[row] for row in rows[(np.abs(self._x[rows] - x) <= tolerance).all(axis=1)]]
