"""Rough design points to centre importance sampling on, from a few gradients.

With many variables, a gradient finds a region's direction in far fewer runs than averaging its failures does.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.special import log_ndtr

from freetlike.reliability.limit_state.margin import Margin
from freetlike.reliability.limit_state.modes import Modes
from freetlike.reliability.simulation.exploration import Cloud
from freetlike.reliability.simulation.mixture import Component, round_component

Function = Callable[[np.ndarray], np.ndarray]  # rows of u → margins
MANY_VARIABLES = 7  # with fewer, a wide draw and its clusters find the regions as well
_STEP = 0.05  # of a forward difference; wide enough for rounded outputs
_FARTHEST = 37.0  # beyond it, a probability underflows
_SAME_POINT = 1.0  # a unit normal there covers the other too
_BEHIND = 0.9  # of a plane's distance: failures this far along its normal count as explained by it
_NEGLIGIBLE = 0.02  # of the failures' weight
_MOST_MISSES = 3
_RADII = (3.0, 5.0, 8.0, 14.0)  # at which a mode's first direction is tried
_REFINEMENTS = 3
_MODE_RANGE = (
    30.0  # of β²: modes further out than the nearest by more have under a millionth of its probability
)
_NUMBERS_AT_ONCE = 2_000_000


def centred(points: list[np.ndarray]) -> list[Component]:
    """A unit normal on each design point, weighted by the probability behind its plane."""
    logs = log_ndtr(-np.array([np.linalg.norm(point) for point in points]))
    # The failures behind a plane lie, on average, 1/β beyond it.
    return [
        round_component(max(float(np.exp(log - logs.max())), 1e-12), point * (1 + 0.7 / (1 + point @ point)))
        for point, log in zip(points, logs, strict=True)
    ]


def behind(u: np.ndarray, points: list[np.ndarray], depth: float = _BEHIND) -> np.ndarray:
    """Which rows of u lie behind the plane at any of the design points."""
    centres = np.reshape(points, (-1, u.shape[1]))
    return (u @ centres.T > depth * (centres * centres).sum(axis=1)).any(axis=1)


def is_new(point: np.ndarray, points: list[np.ndarray]) -> bool:
    return all(np.linalg.norm(point - other) >= _SAME_POINT for other in points)


def projection_calls(dimension: int) -> int:
    return 2 * dimension + 2


def from_failures(
    failures: Cloud, g: Function, known: list[np.ndarray], tries: int, rng: np.random.Generator
) -> list[np.ndarray]:
    """Further design points, from failures that the planes found so far do not explain."""
    found: list[np.ndarray] = []
    odds, misses = failures.weights * ~behind(failures.u, known), 0
    for _ in range(tries if failures.u.shape[1] >= MANY_VARIABLES else 0):
        if odds.sum() <= _NEGLIGIBLE or misses >= _MOST_MISSES:
            break
        row = rng.choice(len(odds), p=odds / odds.sum())
        odds[row], point = 0, projected(failures.u[row], g)
        if point is None or not is_new(point, known + found):
            misses += 1
            continue
        explained = behind(failures.u, [point])
        misses += odds[explained].sum() < _NEGLIGIBLE / 2
        odds[explained] = 0
        found.append(point)
    return found


def unexplained(failures: Cloud, points: list[np.ndarray]) -> Cloud | None:
    """The failures that lie behind none of the design points."""
    others = ~behind(failures.u, points, 0.85)
    share = float(failures.weights[others].sum())
    if share < _NEGLIGIBLE:
        return None
    return Cloud(failures.u[others], failures.weights[others] / share, max(1, share * failures.effective))


def projected(u: np.ndarray, g: Function) -> np.ndarray | None:
    """Up to two steps of the Hasofer–Lind iteration; one, if the margin proves to be a plane."""
    value = g(u[None])[0]
    for last in (False, True):
        gradient = (g(u + _STEP * np.eye(len(u))) - value) / _STEP
        if np.isnan(gradient).mean() < 0.5:  # a few runs may have crashed
            gradient = np.nan_to_num(gradient)
        if (point := _onto_plane(u, value, gradient)) is None:
            return None
        u = point
        if last or abs(value := g(u[None])[0]) < 0.02 * np.hypot.reduce(gradient):
            break
    return u


def _onto_plane(u: np.ndarray, value: float, gradient: np.ndarray) -> np.ndarray | None:
    largest = np.abs(gradient).max()
    if not (1e-300 < largest < 1e290 and abs(value) < 1e3 * largest):
        return None
    gradient, value = gradient / largest, value / largest
    point = (gradient @ u - value) / (gradient @ gradient) * gradient
    return point if np.linalg.norm(point) < _FARTHEST else None


def of_modes(modes: Modes, margin: Margin) -> list[np.ndarray]:
    """One for each written-out mode that matters, as far as the allowance goes. All modes share the first gradient."""
    dimension = margin.dimension
    if margin.left < 2 * dimension + (len(_RADII) + 1) * modes.count:
        return []

    def each(u: np.ndarray, own: np.ndarray | None = None) -> np.ndarray:
        """Every mode's margin at each point, or just that of the point's own mode."""
        step = max(1, _NUMBERS_AT_ONCE // (dimension + modes.count))
        blocks = (slice(start, start + step) for start in range(0, len(u), step))
        return np.concatenate(
            [
                modes(u[b]) if own is None else np.take_along_axis(modes(u[b]), own[b, None], 1)[:, 0]
                for b in blocks
            ]
        )

    table = each(_STEP * np.eye(dimension + 1, dimension, -1))
    with np.errstate(all="ignore"):
        slopes = np.nan_to_num(table[1:] - table[0]).T
        directions = -slopes / np.hypot.reduce(slopes, axis=1, keepdims=True)
    own = np.flatnonzero(np.isfinite(directions).all(axis=1) & (table[0] > 0))
    radii = _crossings(lambda u, rows: each(u, own[rows]), directions[own], table[0, own])
    order = np.argsort(radii)[
        : np.count_nonzero(radii**2 < radii.min(initial=_FARTHEST) ** 2 + 2 * _MODE_RANGE)
    ]
    own, points = own[order], list(directions[own[order]] * radii[order, None])
    moving = list(range(len(own)))
    for _ in range(_REFINEMENTS):
        before, moving = moving, []
        for k in before:
            inputs = np.flatnonzero(slopes[own[k]])  # a mode seldom reads all of them
            if margin.left <= len(inputs):
                return points
            steps = np.zeros((len(inputs) + 1, dimension))
            steps[np.arange(1, len(steps)), inputs] = _STEP
            values, gradient = each(points[k] + steps, np.full(len(steps), own[k])), np.zeros(dimension)
            gradient[inputs] = np.nan_to_num(values[1:] - values[0]) / _STEP
            point = _onto_plane(points[k], values[0], gradient)
            if point is not None and np.linalg.norm(point) < 1.2 * np.linalg.norm(points[k]):
                moving += [k] * bool(np.linalg.norm(point - points[k]) > 0.2 * _SAME_POINT)
                points[k] = point
    return points


def _crossings(
    g: Callable[[np.ndarray, np.ndarray], np.ndarray], directions: np.ndarray, at_origin: np.ndarray
) -> np.ndarray:
    """How far along its direction each mode fails; infinite if it does not."""
    radii, last, inner = np.full(len(directions), np.inf), at_origin.copy(), 0.0
    for outer in _RADII:
        if (rows := np.flatnonzero(np.isinf(radii))).size:
            found = g(outer * directions[rows], rows)
            with np.errstate(all="ignore"):
                share = np.nan_to_num(last[rows] / (last[rows] - found), nan=0.5)
            radii[rows], last[rows] = np.where(found < 0, inner + share * (outer - inner), np.inf), found
        inner = outer
    return radii
