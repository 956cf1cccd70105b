"""Looks for failure regions that a mixture does not cover, as when a function hides many rare modes.

Each of those is met by a few of the searches' points or none. So far-flung failures are followed, one at a time,
until they stop leading anywhere new. The share of the last ones that did is about the share of regions still unseen
(Good 1953).
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.special import log_ndtr

from freetlike.reliability.limit_state.margin import Margin
from freetlike.reliability.simulation import design_points
from freetlike.reliability.simulation.draws import Draw
from freetlike.reliability.simulation.mixture import Mixture
from freetlike.response.ledger import OutOfCalls

_QUIET = 30  # failures in a row that lead nowhere new; regions holding a tenth of them would have shown
_UNSEEN = 0.15  # of the last failures; with more that were new, the census is not complete
_FEWEST_NEW = 3
_BISECTIONS = 4
_PARTNERS = 2
_OUTWARD = 1.15  # a curved region's chord may cut through safety; this much further out it does not
_HEAVY = 100.0  # in units of Pf: a region whose points weigh more is all but unsampled
_NEGLIGIBLE = 1e-3  # of Pf


@dataclass
class Census:
    points: list[np.ndarray] = field(default_factory=list)  # the design points of the regions that it added
    news: list[bool] = field(
        default_factory=list
    )  # for each failure followed: whether it led to a new region

    @property
    def is_complete(self) -> bool:
        last = self.news[-_QUIET:]
        return sum(last) < max(_FEWEST_NEW, _UNSEEN * len(last))


def take_census(
    wide: list[Draw],
    mixture: Mixture,
    known: list[np.ndarray],
    pf: float,
    margin: Margin,
    rng: np.random.Generator,
) -> Census:
    """`known` are the design points found so far. It goes on as far as the allowance does."""
    census = Census()
    failures = [u for draw in wide for u in draw.u[margin.of(draw.observed) < 0]]
    centres = np.array([c.mean for c in mixture.components if c.mean.any()]).reshape(-1, margin.dimension)
    if margin.dimension < design_points.MANY_VARIABLES or not len(centres):
        return census
    # Failures of the joint model lie within about this radius; further out, a weight says nothing.
    usual = margin.dimension + 2 * math.sqrt(2 * margin.dimension) - 2 * math.log(pf)

    def is_covered(u: np.ndarray) -> bool:
        return bool(u @ u < usual and mixture.log_weights(u[None])[0] < math.log(_HEAVY * pf))

    def leads_somewhere_new(u: np.ndarray) -> bool:
        if design_points.behind(u[None], known + census.points)[0]:
            return False
        u = _on_surface(u, margin)
        nearest = centres[np.argsort(-(centres @ u) / np.linalg.norm(centres, axis=1))[:_PARTNERS]]
        on_the_way = np.vstack([_OUTWARD * (u + nearest) / 2, _OUTWARD * nearest])
        if is_covered(u) or (margin(on_the_way).reshape(2, -1) < 0).all(axis=0).any():
            return False
        if margin.left < design_points.projection_calls(margin.dimension):
            return True
        if (point := design_points.projected(u, margin)) is None:
            return True
        matters = log_ndtr(-np.linalg.norm(point)) > math.log(_NEGLIGIBLE * pf)
        if not matters or is_covered(point) or not design_points.is_new(point, known + census.points):
            return False
        census.points.append(point)
        return True

    try:
        for row in rng.permutation(len(failures)):
            census.news.append(leads_somewhere_new(failures[row]))
            # The more regions there are, the longer it takes to meet each. Those already met cost no run.
            quiet = _QUIET + 3 * len(census.points)
            lost = sum(census.news) - len(census.points)
            if (len(census.news) >= quiet and not any(census.news[-quiet:])) or lost > _QUIET:
                break
    except OutOfCalls:
        pass
    return census


def _on_surface(u: np.ndarray, margin: Margin) -> np.ndarray:
    """The failure drawn in towards the median, as far as it still fails."""
    safe, failing = 0.2, 1.0
    for _ in range(_BISECTIONS):
        middle = (safe + failing) / 2
        safe, failing = (safe, middle) if margin(middle * u[None])[0] < 0 else (middle, failing)
    return failing * u
