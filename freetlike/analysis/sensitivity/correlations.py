"""Sensitivities that come free with the sample: correlations with the response, SRC and PRCC."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import stats

from freetlike.analysis.sensitivity.indices import Indices
from freetlike.analysis.statistics.moments import is_constant, standardised


@dataclass(frozen=True)
class SampleSensitivity:
    measures: dict[str, Indices]
    noise: float  # the Spearman correlation that an irrelevant input stays below, 19 times in 20
    r_squared: float


def sample_sensitivity(x: np.ndarray, y: np.ndarray) -> SampleSensitivity:
    """The intervals are those of independent runs, so for a controlled LHS they err on the wide side."""
    count = len(y)
    moving = np.flatnonzero(np.ptp(x, axis=0) > 0)
    if count < 3 or is_constant(y) or not moving.size:
        return SampleSensitivity({}, math.nan, math.nan)
    table = np.column_stack([x[:, moving], y])
    scores, ranks = _scores(table), _scores(stats.rankdata(table, axis=0))
    spearman = ranks[:, :-1].T @ ranks[:, -1] / count
    tau = np.array([stats.kendalltau(column, y, method="asymptotic").statistic for column in table[:, :-1].T])
    src, r_squared = _regression(scores)
    # Variances of Fisher's z: Bonett & Wright (2000) for Spearman, Fieller et al. (1957) for Kendall.
    measures = {
        "spearman": _fisher(spearman, 1 + spearman**2 / 2, count - 3),
        "kendall": _fisher(tau, 0.437, count - 4),
        "pearson": _fisher(scores[:, :-1].T @ scores[:, -1] / count, 1.0, count - 3),
        "src": src,
        "prcc": _partial(ranks),
    }

    def spread_out(values: np.ndarray) -> np.ndarray:
        full = np.full(x.shape[1], np.nan)
        full[moving] = values
        return full

    full = {name: Indices(*map(spread_out, (m.values, m.low, m.high))) for name, m in measures.items()}
    return SampleSensitivity(full, min(1.0, 1.96 / math.sqrt(count - 1)), r_squared)


def _scores(table: np.ndarray) -> np.ndarray:
    return np.column_stack([standardised(column)[0] for column in table.T])


def _fisher(rho: np.ndarray, variance: np.ndarray | float, freedom: int) -> Indices:
    rho = np.clip(rho, -1, 1)
    half = 1.96 * np.sqrt(variance / freedom) if freedom > 0 else np.inf
    z = np.arctanh(np.clip(rho, -1 + 1e-15, 1 - 1e-15))
    return Indices(rho, np.minimum(np.tanh(z - half), rho), np.maximum(np.tanh(z + half), rho))


def _least_squares(scores: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, int]:
    """Slopes, residuals, each slope's weights on the runs, which slopes are determined, degrees of freedom."""
    left, singular, right = np.linalg.svd(scores[:, :-1], full_matrices=False)
    kept = singular > 1e-7 * singular[0]
    influence = right[kept].T @ (left[:, kept] / singular[kept]).T
    slopes = influence @ scores[:, -1]
    freedom = len(scores) - int(kept.sum()) - 1
    # Inputs that are perfectly correlated cannot be told apart.
    determined = ((right[kept] ** 2).sum(axis=0) > 1 - 1e-6) & (freedom > 0)
    return slopes, scores[:, -1] - scores[:, :-1] @ slopes, influence, determined, freedom


def _regression(scores: np.ndarray) -> tuple[Indices, float]:
    slopes, residuals, influence, determined, freedom = _least_squares(scores)
    if freedom < 1:
        return Indices(*np.full((3, len(slopes)), np.nan)), math.nan
    # A curved response leaves its largest residuals at the extremes, which the sandwich form allows for.
    leverage = np.minimum(np.einsum("ij,ji->i", scores[:, :-1], influence) + 1 / len(scores), 1 - 1e-9)
    error = np.sqrt(influence**2 @ (residuals / (1 - leverage)) ** 2)
    half, slopes = stats.t.ppf(0.975, freedom) * error, np.where(determined, slopes, np.nan)
    return Indices(slopes, slopes - half, slopes + half), float(1 - np.mean(residuals**2))


def _partial(ranks: np.ndarray) -> Indices:
    slopes, residuals, influence, determined, freedom = _least_squares(ranks)
    own = slopes / np.sqrt(np.maximum((influence**2).sum(axis=1), 1e-300))
    # Where the ranks fit exactly, rounding error must not pass for an effect.
    partial = own / np.sqrt(own**2 + residuals @ residuals + 1e-16)
    return _fisher(np.where(determined, partial, np.nan), 1.06, freedom - 1)
