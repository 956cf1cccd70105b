"""A response's mean, std and quantiles with 95% intervals: from its sample, the model or a surrogate."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import stats

from freetlike.analysis.evaluation import Evaluate
from freetlike.analysis.indices import half_width
from freetlike.analysis.statistics import PROBABILITIES, describe, is_constant
from freetlike.inputs.joint import JointModel
from freetlike.sampling.points import SobolStream
from freetlike.surrogate.stand_in import StandIn

REPLICATES = 16
FEWEST_POINTS = 2**13
GAINING_FIT = 0.95  # of Q²; below it, a Latin hypercube's own std is usually the better one
_POINTS_FOR_DOUBT = 4096
# Each statistic's reach in standard errors of the cross-validation residuals, set on models with jumps and kinks.
_LEVERAGE = np.array([3, 5.5, 30, 10, 2, 10, 30])


@dataclass(frozen=True)
class Refinement:
    """Each array holds the mean, the std, then the quantiles. NaN where the runs cannot say."""

    source: str
    values: np.ndarray
    low: np.ndarray
    high: np.ndarray
    calls: int = 0

    @property
    def reach(self) -> np.ndarray:
        """From each value to the farther end of its interval."""
        return np.maximum(self.high - self.values, self.values - self.low)


def points_wanted(dimension: int) -> int:
    return 2**17 if dimension <= 16 else 2**16 if dimension <= 64 else 2**14


def _summary(y: np.ndarray) -> np.ndarray:
    y = y[np.isfinite(y)]
    if len(y) < 2:
        return np.full(2 + len(PROBABILITIES), np.nan)
    if is_constant(y):
        return np.array([y[0], 0, *[y[0]] * len(PROBABILITIES)])
    y = np.sort(y)
    scale = max(-y[0], y[-1])
    unit = y / scale
    places = np.clip(np.multiply(PROBABILITIES, len(y)) - 0.5, 0, len(y) - 1)
    below, above = y[np.floor(places).astype(int)], y[np.ceil(places).astype(int)]
    return np.array([scale * unit.mean(), scale * unit.std(), *(below + (above - below) * (places % 1))])


def from_sample(y: np.ndarray) -> Refinement:
    """As if the runs were independent, which is cautious for a Latin hypercube (Stein 1987)."""
    own, count = describe(y), len(y)
    values = np.array([own.mean, own.std, *own.quantiles.values()])
    low, high = np.full((2, len(values)), np.nan)
    if count < 5 or not own.std:
        return Refinement("sample", values, low, high)
    t = stats.t.ppf(0.975, count - 1)
    low[0], high[0] = own.mean + np.array([-t, t]) * own.std / math.sqrt(count)
    # After Bonett (2006). A sample understates the kurtosis, so it is taken as no less than the normal's.
    spread = (
        t * count / (count - t) * math.sqrt((max(own.kurtosis, 0) + 3 - (count - 3) / count) / (count - 1))
    )
    low[1], high[1] = own.std * np.exp([-spread / 2, spread / 2])
    ordered = np.concatenate([[np.nan], np.sort(y), [np.nan]])
    low[2:] = ordered[stats.binom.ppf(0.025, count, PROBABILITIES).astype(int)]
    high[2:] = ordered[stats.binom.ppf(0.975, count, PROBABILITIES).astype(int) + 1]
    return Refinement("sample", values, low, high)


def from_model(
    evaluate: Evaluate, joint: JointModel, points: int, rng: np.random.Generator
) -> dict[str, Refinement]:
    """Independent scramblings of the Sobol points. Their scatter gives the interval."""
    size = 2 ** int(math.log2(points / REPLICATES))
    parts = [
        evaluate(joint.correlated(SobolStream(joint.dimension, rng).normal(size))) for _ in range(REPLICATES)
    ]
    found = {}
    for name in parts[0]:
        values = _summary(np.concatenate([part[name] for part in parts]))
        reach = half_width(np.array([_summary(part[name]) for part in parts]))
        reach[:2] += values[1] / (
            size * REPLICATES
        )  # what all the scramblings miss alike: a step between two points
        found[name] = _around("model", values, reach, size * REPLICATES)
    return found


def from_surrogate(stand_in: StandIn, joint: JointModel, rng: np.random.Generator) -> dict[str, Refinement]:
    """The statistics of the surrogate, with the scatter between its plausible versions added to the interval."""
    best = from_model(
        stand_in.best, joint, min(points_wanted(joint.dimension), 2**23 // len(stand_in.z)), rng
    )
    versions = stand_in.plausible(
        joint.correlated(SobolStream(joint.dimension, rng).normal(_POINTS_FOR_DOUBT))
    )
    found = {}
    for name, own in best.items():
        summaries = np.array([_summary(y) for y in versions[name].T])
        unit = own.values[1] or 1.0
        shifts = (summaries[1:] - summaries[0]) / unit
        doubt = 2.5 * np.sqrt(np.mean(shifts**2, axis=0))
        # A smooth process is too sure of itself near a jump or a kink. Its errors on runs left out are not.
        unexplained = max(0.0, 1 - np.nan_to_num(stand_in.q2(name), nan=1))
        floor = math.sqrt(unexplained / len(stand_in.z)) * _LEVERAGE
        values = own.values.copy()
        values[1] += unit * np.median(shifts[:, 1])  # the best version is smoother than the model
        found[name] = _around("surrogate", values, np.hypot(own.reach, unit * np.maximum(doubt, floor)), 0)
    return found


def _around(source: str, values: np.ndarray, reach: np.ndarray, calls: int) -> Refinement:
    low = values - reach
    low[1] = max(low[1], 0)
    return Refinement(source, values, low, values + reach, calls)


def advice(found: Refinement, runs: int, cheap: bool) -> str:
    """The answer to "do I need more runs?". Enough is the mean within 5% of the std, and the std within 5%."""
    std = found.values[1]
    if not std > 0:
        if found.source == "model":
            return f"No more runs are needed: it was the same in all of {found.calls:,} further runs."
        return "More runs are needed if it should vary: the runs so far show no spread."
    mean_share, std_share = found.reach[:2] / std
    if not math.isfinite(mean_share + std_share):
        return "More runs are needed: these are too few to say how accurate the statistics are."
    for enough in (0.01, 0.05):
        if max(mean_share, std_share) <= enough:
            return (
                f"No more runs are needed: the mean and the std are known to within {enough:.0%} of the std."
            )
    known = f"the mean is known to ±{found.reach[0]:.2g} and the std to ±{std_share:.0%}"
    if found.source == "model":
        return (
            f"More runs would help little: {known}. Rare extreme values dominate it, so prefer its quantiles."
        )
    more = runs * (2 if found.source == "surrogate" else min(4, (max(mean_share, std_share) / 0.05) ** 2))
    more = 2 ** math.ceil(math.log2(more))
    flags = "--size" if cheap else "--extend --size"
    return f"More runs are needed for an accuracy of 5% of the std: {known}. Try {flags} {more}."
