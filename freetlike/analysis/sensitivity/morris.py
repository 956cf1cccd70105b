"""Screening by elementary effects (Morris 1991; μ* of Campolongo et al. 2007), through SALib.

Each input moves on four levels between its 1% and 99% quantiles, whatever the others do.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from freetlike.analysis.evaluation import Evaluate
from freetlike.analysis.sensitivity.indices import Measures, Sampled
from freetlike.inputs.joint import JointModel
from freetlike.inputs.marginals.marginal import Discrete, Marginal

_MOST_TRAJECTORIES = 400
_GRID = np.linspace(0, 1, 4)


def fewest_calls(joint: JointModel) -> int:
    return 6 * (joint.dimension + 1)


def _levels(marginal: Marginal) -> np.ndarray:
    if isinstance(marginal, Discrete):
        levels = marginal.quantile(0.01 + 0.98 * _GRID)
        return marginal.to_normal(levels if np.ptp(levels) else marginal.values[[0, 0, -1, -1]])
    low, high = marginal.quantile([0.01, 0.99])
    return marginal.to_normal(low + (high - low) * _GRID)


def morris(evaluate: Evaluate, joint: JointModel, budget: int, rng: np.random.Generator) -> Measures:
    from SALib.sample.morris import sample

    dimension, steps = joint.dimension, joint.dimension + 1
    count = min(budget // steps, _MOST_TRAJECTORIES, max(20, 20_000 // steps))
    problem = {"num_vars": dimension, "names": joint.names, "bounds": [[0, 1]] * dimension}
    unit = sample(problem, count, num_levels=len(_GRID), seed=rng)
    places = np.rint(unit * (len(_GRID) - 1)).astype(int)
    z = np.column_stack([_levels(m)[places[:, j]] for j, m in enumerate(joint.marginals.values())])
    measures = {}
    for name, versions in evaluate(z).items():
        found = [
            _analyse(problem, unit.reshape(count, steps, -1), y.reshape(count, steps), 2 if k else 400, rng)
            for k, y in enumerate(versions.T)
        ]
        measures[name] = {"morris": Sampled(np.column_stack([one[0] for one in found]), found[0][1])}
    return measures


def _analyse(
    problem: dict[str, Any], unit: np.ndarray, y: np.ndarray, resamples: int, rng: np.random.Generator
) -> np.ndarray:
    """μ* and its reach, from the trajectories whose runs all have a value."""
    from SALib.analyze.morris import analyze

    whole = np.isfinite(y).all(axis=1)
    if whole.sum() < 2:
        return np.full((2, unit.shape[2]), np.nan)
    scale = np.abs(y[whole]).max() or 1.0
    found = analyze(problem, np.vstack(unit[whole]), y[whole].ravel() / scale, resamples, seed=rng)
    return scale * np.array([found["mu_star"], found["mu_star_conf"]], dtype=float)
