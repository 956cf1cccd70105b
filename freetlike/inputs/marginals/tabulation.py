"""A table that interpolates a slow quantile function."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

_FARTHEST_Z = 8.0
_CELLS = 1024
_TOLERANCE = 1e-8  # as a shift in z
_NODES = np.array([0, 1 / 3, 2 / 3, 1])
_CHECKS = np.array([0.13, 0.5, 0.87])  # where a cubic through the nodes errs most


class Tabulated:
    """Cubic pieces of z → x. A piece that fails its check, and any z off the table, use the exact function."""

    def __init__(self, exact: Callable[[np.ndarray], np.ndarray]) -> None:
        self._exact = exact
        self._step = 2 * _FARTHEST_Z / _CELLS
        starts = -_FARTHEST_Z + self._step * np.arange(_CELLS)
        at_nodes, at_checks = (exact(starts + self._step * t[:, None]) for t in (_NODES, _CHECKS))
        with np.errstate(all="ignore"):
            pieces = np.linalg.inv(np.vander(_NODES, increasing=True)) @ (at_nodes - at_nodes[0])
            pieces[0] = at_nodes[0]
            error = np.abs(np.vander(_CHECKS, 4, increasing=True) @ pieces - at_checks).max(axis=0)
            slope = np.abs(at_nodes[3] - at_nodes[0]) / self._step
            good = error <= _TOLERANCE * slope + 1e-15 * np.abs(at_nodes[0])
        self._pieces = np.pad(np.where(good, pieces, np.nan), ((0, 0), (1, 1)), constant_values=np.nan)

    def __call__(self, z: np.ndarray) -> np.ndarray:
        t = np.clip((z + (_FARTHEST_Z + self._step)) * (1 / self._step), 0, _CELLS + 1)
        cell = t.astype(np.intp)
        t -= cell
        x = self._pieces[3].take(cell)
        for power in (2, 1, 0):
            x *= t
            x += self._pieces[power].take(cell)
        missing = np.isnan(x)
        if missing.any():
            x[missing] = self._exact(z[missing])
        return x
