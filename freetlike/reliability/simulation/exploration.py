"""Finds the failure regions, in two ways that are blind to different things.

Subset simulation follows the margin downhill, however rare failure is. A wide draw ignores the margin's
slope, and so finds the regions that it does not point to.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import ndtri

from freetlike.reliability.limit_state.margin import Margin, Observed
from freetlike.reliability.simulation.chains import Walker
from freetlike.reliability.simulation.draws import Draw, draw_from
from freetlike.reliability.simulation.levels import Level, descend, failing_level
from freetlike.reliability.simulation.mixture import Component, Mixture, effective_size, round_component
from freetlike.sampling.designs.points import SobolStream


@dataclass(frozen=True)
class Cloud:
    """Points of a region, with weights that add up to 1 and that count as `effective` independent points."""

    u: np.ndarray
    weights: np.ndarray
    effective: float


@dataclass
class Survey:
    """The runs made so far. Other thresholds of a sweep start from them."""

    levels: list[Level]
    wide: list[Draw] = field(default_factory=list)
    aimed: list[Draw] = field(default_factory=list)
    complete: bool = True  # false while a census keeps finding new failure regions

    @property
    def searched(self) -> int:
        return sum(len(draw.u) for draw in self.wide)

    def rough_pf(self, margin: Margin) -> float:
        level, failed = failing_level(self.levels, margin)
        return level.probability * float(failed.mean())


def scale_of(margin: Margin) -> int:
    """The budget that the stages are sized for. A slow model is not searched harder just because it may be."""
    return min(
        margin.left,
        10_000 if margin.problem.expensive else 100_000,
        20_000_000 // max(margin.dimension, margin.problem.kept_numbers),
    )


def start_survey(margin: Margin, rng: np.random.Generator) -> Survey:
    """Subset simulation, unless earlier levels reach this threshold."""
    known = margin.problem.finding(Survey, margin.key)
    if known is None or not failing_level(known.levels, margin)[1].any():
        size = max(min(100, margin.left // 4), scale_of(margin) // (20 if margin.dimension < 10 else 16))
        with margin.allowance(0.55 * margin.left):
            levels = descend(margin, min(size, 3000), rng, shrink=0.85)
        known = replace(known, levels=levels) if known else Survey(levels)
        margin.problem.leave(known, margin.key)
    return known


def wide_components(dimension: int, beta: float) -> list[Component]:
    """Spreads at which a region as likely as the known ones is hit often."""
    scales = beta * np.array([0.45, 0.7, 1.0]) if math.isfinite(beta) else np.array([1.5, 2.2, 3.3, 5.0, 8.0])
    return [
        round_component(1.0, np.zeros(dimension), float(s)) for s in np.maximum(scales, [1.3] * len(scales))
    ]


def wide_draw(margin: Margin, size: int, beta: float, rng: np.random.Generator) -> Draw:
    mixture = Mixture(wide_components(margin.dimension, beta))
    return draw_from(mixture, margin, size, SobolStream(margin.dimension + 1, rng))


def find_failures(survey: Survey, margin: Margin, scale: int, rng: np.random.Generator) -> list[Cloud]:
    """Failure points from each kind of search; none if all of them came up empty."""
    level, failed = failing_level(survey.levels, margin)
    if survey.searched < scale // 20:
        beta = -float(ndtri(survey.rough_pf(margin)))
        survey.wide.append(wide_draw(margin, max(scale // 10, min(scale // 5, 800)), beta, rng))
    clouds = weighted_clouds([*survey.wide, *survey.aimed], margin)
    while not (clouds or failed.any()) and survey.searched < min(margin.left // 2, 3 * scale):
        survey.wide.append(wide_draw(margin, scale // 10, math.inf, rng))
        clouds = weighted_clouds(survey.wide[-1:], margin)
    if sum(cloud.effective for cloud in weighted_clouds(survey.wide, margin)) < 30:
        clouds += settle(survey.wide, margin, scale // 8, rng)
    if failed.any():
        descendants = np.bincount(level.ancestors[failed]).astype(float)
        effective = max(effective_size(descendants), failed.sum() / 6)
        clouds.append(Cloud(level.u[failed], np.full(failed.sum(), 1 / failed.sum()), effective))
    return clouds


def weighted_clouds(draws: list[Draw], margin: Margin, *, undefined: bool = False) -> list[Cloud]:
    """Each draw's failures (or undefined runs). The heaviest weights are capped (Ionides 2008)."""
    clouds = []
    for draw in draws:
        g = margin.of(draw.observed)
        chosen = (np.isnan(g) if undefined else g < 0) & (draw.weights > 0)
        if chosen.any():
            weights = draw.weights[chosen] / draw.weights[chosen].max()
            weights = np.minimum(weights, weights.mean() * math.sqrt(len(weights)))
            clouds.append(Cloud(draw.u[chosen], weights / weights.sum(), effective_size(weights)))
    return clouds


def settle(draws: list[Draw], margin: Margin, calls: int, rng: np.random.Generator) -> list[Cloud]:
    """Walk from far-flung failures to the likely part of their own regions.

    With many variables a wide draw's failures are extreme in all of them, so their weights say little.
    """
    found = [(draw, np.flatnonzero(margin.of(draw.observed) < 0)) for draw in draws]
    steps = 6 + round(3 * math.log2(margin.dimension))
    count = min(calls, margin.left // 4) // steps
    if not (count and any(len(rows) for _, rows in found)):
        return []
    u = np.concatenate([draw.u[rows] for draw, rows in found])
    observed = Observed.join([draw.observed.rows(rows) for draw, rows in found])
    nearest_first = np.argsort((u * u).sum(axis=1))
    seeds = nearest_first[(len(u) * rng.random(count) ** 3).astype(int)]
    states = [
        state for state, _ in Walker(margin, rng).walk(u[seeds], observed.rows(seeds), lambda g: g < 0, steps)
    ]
    late = np.concatenate(states[-(steps // 3) :])
    return [Cloud(late, np.full(len(late), 1 / len(late)), 1.5 * count)]


def merged(clouds: list[Cloud], *, evenly: bool = False) -> Cloud:
    """One cloud, in which each counts by its effective size; or `evenly`, so that none that found something is lost."""
    shares = np.array([min(cloud.effective, 10.0) if evenly else cloud.effective for cloud in clouds])
    shares /= shares.sum()
    weights = np.concatenate([share * cloud.weights for share, cloud in zip(shares, clouds, strict=True)])
    effective = 1 / sum(share**2 / cloud.effective for share, cloud in zip(shares, clouds, strict=True))
    return Cloud(np.concatenate([cloud.u for cloud in clouds]), weights, float(effective))
