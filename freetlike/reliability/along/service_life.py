"""Where along the axis β falls to its target."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtr, ndtri

from freetlike.reliability.along.curve import Point
from freetlike.reliability.doubt import Doubt


class Crossing(StrEnum):
    WITHIN = "within"
    BEFORE = "before"  # the first point: the target is missed from the start
    BEYOND = "beyond"  # the last point: it is never crossed
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class ServiceLife:
    crossing: Crossing
    value: float | None
    interval: tuple[float | None, float | None]  # an end is None where it lies off the axis
    doubt: Doubt | None


def service_life(points: list[Point], target: float) -> ServiceLife:
    """β is taken as straight between two points. The interval allows for its bending."""
    values, estimates = np.array([point.value for point in points]), [point.estimate for point in points]
    pf = np.array([estimate.pf or 0.0 for estimate in estimates])
    low, high = np.array([estimate.interval or (0.0, 1.0) for estimate in estimates]).T
    value = _crossing(values, pf, target)
    earliest, latest = _crossing(values, high, target), _crossing(values, low, target)
    after = int(np.searchsorted(pf, ndtr(-target), side="right"))
    doubt = next((e.doubt for e in estimates[max(after - 1, 0) : after + 1][::-1] if e.doubt), None)
    if math.isfinite(value):
        bend = 2 * (_on_smooth_curve(values, pf, target, value) - value)
        # Next to a point whose β is infinite, the crossing may lie anywhere between the two.
        back, on = (bend, bend) if pf[after - 1] > 0 and pf[after] < 1 else (-math.inf, math.inf)
        earliest = min(earliest, max(earliest + back, values[after - 1]))
        latest = max(latest, min(latest + on, values[after])) if latest < math.inf else latest
        crossing = Crossing.WITHIN
    elif value < 0:
        crossing, latest = Crossing.BEFORE, max(latest, values[0])
    else:
        is_known = pf[-1] or earliest == math.inf
        crossing, earliest = Crossing.BEYOND if is_known else Crossing.UNKNOWN, min(earliest, values[-1])
    found, *ends = (float(x) if math.isfinite(x) else None for x in (value, earliest, latest))
    return ServiceLife(crossing, found, (ends[0], ends[1]), doubt)


def _crossing(values: np.ndarray, pf: np.ndarray, target: float) -> float:
    """Infinite if it lies off the axis."""
    past = np.flatnonzero(pf > ndtr(-target))
    if not past.size or past[0] == 0:
        return -math.inf if past.size else math.inf
    pair = slice(past[0] - 1, past[0] + 1)
    if np.isfinite(beta := -ndtri(pf[pair])).all():
        return float(np.interp(-target, -beta, values[pair]))
    return float(np.interp(ndtr(-target), pf[pair], values[pair]))


def _on_smooth_curve(values: np.ndarray, pf: np.ndarray, target: float, straight: float) -> float:
    """The crossing of a monotone cubic through the points that have a β."""
    known = (pf > 0) & (pf < 1)
    if known.sum() < 3:
        return straight
    roots = PchipInterpolator(values[known], -ndtri(pf[known])).solve(target, extrapolate=False)
    return float(roots[0]) if roots.size else straight
