"""The leading modes of a Gaussian field at given points (Karhunen–Loève).

Up to a thousand points, they are the eigenvectors of its correlation matrix. Beyond, that matrix is solved on
landmarks that cover the points evenly, and carried to the others by Nyström's method. The work then grows with the
number of points, and not with its cube.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

from freetlike import limits
from freetlike.errors import InputError
from freetlike.inputs.fields.autocorrelation import Autocorrelation, Curve

KEPT = 0.99  # of the variance, at every point: an average of 99% leaves the ends of an axis short
# Taken where it costs at most twice the modes; the rescaled remainder shifts a β by half of it.
_BETTER = 0.999
_FEW_POINTS = 1_000
_CELLS_AT_ONCE = 500_000
_CLOSER = 0.7  # times the landmarks' distance, where they did not carry enough
_ROUNDING = 1e-11  # of the largest eigenvalue
_SHORTER = (0.95, 0.9, 0.8, 0.7, 0.5)  # shares to offer where the wanted one is past the limits


def spectrum(points: np.ndarray, autocorrelation: Autocorrelation, to_normal: Curve) -> np.ndarray:
    """A column for each mode, times the root of its eigenvalue, the largest first. `points` are in units of ℓ."""
    distinct, places = np.unique(points, axis=0, return_inverse=True)
    kept = autocorrelation.variance_kept or KEPT

    def correlation(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return to_normal(autocorrelation.at(cdist(a, b)))

    radius, modes = autocorrelation.resolution(min(kept, 1 - 1e-9)), None
    while modes is None:
        landmarks = distinct if len(distinct) <= _FEW_POINTS else _landmarks(distinct, radius)
        if landmarks is None:
            raise InputError(_too_many(distinct, autocorrelation, kept))
        values, vectors = linalg.eigh(correlation(landmarks, landmarks), driver="evd", overwrite_a=True)
        if len(landmarks) == len(distinct):
            clear = values > _ROUNDING * values[-1]  # the corrected matrix can be indefinite: clip it
            modes = (vectors[:, clear] * np.sqrt(values[clear]))[places.ravel(), ::-1]
            break
        # Dividing by an eigenvalue as small as the negative ones would magnify what is wrong with the matrix.
        clear = values > max(_ROUNDING * values[-1], -values[0])
        weights = vectors[:, clear] / np.sqrt(values[clear])
        carried = np.empty((len(points), weights.shape[1]))
        for rows in _blocks(len(points), len(landmarks)):
            carried[rows] = correlation(points[rows], landmarks) @ weights
        if np.einsum("ij,ij->i", carried, carried).min() >= kept or -values[0] > 1 - kept:
            turn = linalg.eigh(carried.T @ carried, driver="evd")[1][:, ::-1].copy()
            for rows in _blocks(*carried.shape):
                carried[rows] = carried[rows] @ turn
            modes = carried
        radius *= _CLOSER
    # An eigenvector's sign is arbitrary. Fixing it spares most studies a sample that differs between machines.
    modes *= np.where(np.random.default_rng(0).random(len(modes)) @ modes < 0, -1, 1)
    return modes


def modes_needed(modes: np.ndarray, kept: float | None) -> int:
    """How many keep that share of the variance at every point."""
    least = np.full(modes.shape[1], np.inf)
    for rows in _blocks(*modes.shape):
        least = np.minimum(least, np.cumsum(modes[rows] ** 2, axis=1).min(axis=0))
    enough, better = (
        min(int(np.searchsorted(least, share)) + 1, len(least)) for share in (kept or KEPT, _BETTER)
    )
    return better if kept is None and least[-1] >= _BETTER and better <= 2 * enough else enough


def aligned(modes: np.ndarray, leader: np.ndarray) -> np.ndarray:
    """The same field, with its modes turned to lie as near as can be to those of `leader` (Procrustes).

    Only then do correlated amplitudes make fields with unequal marginals correlate alike at every point.
    """
    return modes @ linalg.orthogonal_procrustes(modes, leader)[0]


def _blocks(rows: int, columns: int) -> Iterator[slice]:
    step = max(256, _CELLS_AT_ONCE // columns)
    return (slice(first, first + step) for first in range(0, rows, step))


def _most(points: int) -> int:
    return min(limits.MODES, limits.MODE_CELLS // points)


def _landmarks(points: np.ndarray, radius: float) -> np.ndarray | None:
    """Each is the farthest from those before it, until none is beyond `radius`. None if that takes too many."""
    chosen, nearest = [0], np.full(len(points), np.inf)
    while len(chosen) <= _most(len(points)):
        np.minimum(nearest, cdist(points[chosen[-1:]], points, "sqeuclidean")[0], out=nearest)
        if nearest[farthest := int(nearest.argmax())] <= radius**2:
            return points if 2 * len(chosen) > len(points) <= _most(len(points)) else points[chosen]
        chosen.append(farthest)
    return None


def _too_many(points: np.ndarray, autocorrelation: Autocorrelation, kept: float) -> str:
    fixes = [f"at most {min(limits.MODES, math.isqrt(limits.MODE_CELLS)):,} points", "a longer length"]
    fixes += ['model = "gaussian", which is smooth'] * (autocorrelation.model == "exponential")
    for share in (share for share in _SHORTER if share < kept):
        if _landmarks(points, autocorrelation.resolution(share)) is not None:
            fixes.append(f"variance_kept = {share}")
            break
    return (
        f"to keep {kept:.4g} of its variance, this field needs more than {_most(len(points)):,} modes, "
        f"the limit at {len(points):,} points. Use {', or '.join(fixes)}."
    )
