"""Rough design points for importance sampling, from a few gradients."""

from __future__ import annotations

import numpy as np

from freetlike.reliability.limit_state.margin import Margin
from freetlike.reliability.simulation.exploration import Cloud
from freetlike.reliability.simulation.mixture import Component, round_component


def tangent_centres(failures: Cloud, margin: Margin, calls: int, rng: np.random.Generator) -> list[Component]:
    """Rough design points, from failures that the planes found so far do not explain.

    With many variables, a gradient finds a region's direction in far fewer runs than averaging failures does.
    """
    centres: list[np.ndarray] = []
    odds, misses, floor = failures.weights.copy(), 0, margin.left - min(calls, margin.left // 3)
    while (
        margin.dimension > 6
        and odds.sum() > 0.02
        and misses < 3
        and margin.left - floor > 2 * margin.dimension + 2
    ):
        row = rng.choice(len(odds), p=odds / odds.sum())
        odds[row], centre = 0, _projected(failures.u[row], margin)
        if centre is None or any(np.linalg.norm(centre - other) < 1 for other in centres):
            misses += 1
            continue
        behind = failures.u @ centre > 0.9 * (centre @ centre)
        misses += odds[behind].sum() < 0.01
        odds[behind] = 0
        centres.append(centre)
    # The failures behind a plane lie, on average, 1/β beyond it.
    return [round_component(1.0, centre * (1 + 0.7 / (1 + centre @ centre))) for centre in centres]


def unexplained(failures: Cloud, centres: list[Component]) -> Cloud | None:
    """The failures that lie behind none of the design points."""
    behind = np.any([failures.u @ c.mean > 0.8 * (c.mean @ c.mean) for c in centres], axis=0)
    share = float(failures.weights[~behind].sum())
    if share < 0.02:
        return None
    return Cloud(failures.u[~behind], failures.weights[~behind] / share, max(1, share * failures.worth))


def _projected(u: np.ndarray, margin: Margin) -> np.ndarray | None:
    """Up to two steps of the Hasofer–Lind iteration; one, if the margin proves to be a plane."""
    g = margin(u[None])[0]
    for last in (False, True):
        gradient = (margin(u + 0.05 * np.eye(len(u))) - g) / 0.05
        largest = np.abs(gradient).max()
        if not 1e-300 < largest < 1e290:
            return None
        gradient, g = gradient / largest, g / largest
        u = (gradient @ u - g) / (gradient @ gradient) * gradient
        if not np.linalg.norm(u) < 37:
            return None
        if last or abs(g := margin(u[None])[0]) < 0.02 * largest * np.linalg.norm(gradient):
            break
    return u
