"""Shapley effects (Owen 2014; Song et al. 2016): shares of the variance that add up to one, correlated or not.

A set of inputs is worth the variance that goes when they are known. An input's effect is what it adds to the
inputs before it, averaged over their orders: all orders for few inputs, random ones for more.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from freetlike.analysis.conditional import independent_pair, sharing
from freetlike.analysis.evaluation import Evaluate
from freetlike.analysis.indices import Measures, Sampled, half_width
from freetlike.inputs.joint import JointModel

_ALL_ORDERS = 6  # up to this many inputs
_MOST_POINTS = 8192
Weights = dict[
    tuple[int, ...], np.ndarray
]  # by set of known inputs: how its worth enters each input's effect


def _replicates_and_runs(dimension: int) -> tuple[int, int]:
    return (16, 2**dimension) if dimension <= _ALL_ORDERS else (64, 2 * dimension)


def fewest_calls(joint: JointModel) -> int:
    replicates, runs = _replicates_and_runs(joint.dimension)
    return max(128, 2 * replicates) * runs


def _weights(orders: Iterable[Sequence[int]], dimension: int) -> Weights:
    weights: Weights = defaultdict(lambda: np.zeros(dimension))
    for order in orders:
        for place, j in enumerate(order):
            weights[tuple(sorted(order[:place]))][j] += 1
            weights[tuple(sorted(order[: place + 1]))][j] -= 1
    del weights[tuple(range(dimension))]  # no variance is left when all are known
    return weights


def shapley(evaluate: Evaluate, joint: JointModel, budget: int, rng: np.random.Generator) -> Measures:
    dimension = joint.dimension
    replicates, runs = _replicates_and_runs(dimension)
    every = (
        _weights(itertools.permutations(range(dimension)), dimension) if dimension <= _ALL_ORDERS else None
    )
    parts = defaultdict(list)
    scales: dict[str, float] = {}
    for _ in range(replicates):
        order = rng.permutation(dimension).tolist()
        weights = every or _weights([order, order[::-1]], dimension)
        base, fresh = independent_pair(joint, min(_MOST_POINTS, budget / replicates / runs), rng)
        at_base = evaluate(base)
        found = [evaluate(sharing(joint, base, fresh, known)) for known in weights]
        for name, y in at_base.items():
            moves = np.stack([one[name] - y for one in found])
            defined = np.isfinite(moves).all(axis=0)
            moves = np.where(defined, moves, 0)
            scale = scales[name] = scales.get(name) or np.abs(moves).max()
            left = ((moves / (scale or 1)) ** 2).sum(
                axis=1
            )  # in proportion to the variance left (Jansen 1999)
            parts[name].append(np.array(list(weights.values())).T @ left)
    return {name: {"shapley": _shares(np.array(part))} for name, part in parts.items()}


def _shares(parts: np.ndarray) -> Sampled:
    """From effects by replicate, input and version."""
    totals = parts.sum(axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        values = parts.sum(axis=0) / totals.sum(axis=0)
        residuals = (parts[:, :, 0] - np.outer(totals[:, 0], values[:, 0])) / totals[:, 0].mean()
    return Sampled(values, half_width(residuals))
