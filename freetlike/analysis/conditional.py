"""Pairs of points that share some inputs, the others being drawn afresh from the joint model."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from freetlike.inputs.joint import JointModel
from freetlike.sampling.points import SobolStream


def independent_pair(
    joint: JointModel, most: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Two samples of z. Their size is the largest power of two up to `most`."""
    u = SobolStream(2 * joint.dimension, rng).normal(2 ** int(math.log2(most)))
    return joint.correlated(u[:, 0::2]), joint.correlated(u[:, 1::2])


def sharing(joint: JointModel, base: np.ndarray, fresh: np.ndarray, kept: Sequence[int]) -> np.ndarray:
    """The `kept` inputs of `base`, and the others from their distribution given those."""
    kept, z = list(kept), fresh.copy()
    if kept and not joint.independent:
        copula = joint.root @ joint.root.T
        ridge = 1e-10 * np.eye(len(kept))  # for correlations of ±1
        z += (base - fresh)[:, kept] @ np.linalg.solve(copula[np.ix_(kept, kept)] + ridge, copula[kept])
    z[:, kept] = base[:, kept]
    return z
