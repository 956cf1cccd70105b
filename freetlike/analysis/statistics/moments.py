"""Moments and quantiles of a response's sample."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

PROBABILITIES = (0.01, 0.05, 0.5, 0.95, 0.99)


@dataclass(frozen=True)
class Statistics:
    """NaN where the sample cannot say."""

    mean: float
    std: float
    cov: float
    skewness: float
    kurtosis: float
    min: float
    max: float
    quantiles: dict[str, float]


def is_constant(values: np.ndarray) -> bool:
    """True also where only rounding moves it."""
    return bool(np.ptp(values) <= 1e-14 * np.abs(values).max())


def standardised(values: np.ndarray) -> tuple[np.ndarray, float, float]:
    """Scores, mean and rms deviation, without overflow or underflow at any scale."""
    mean = float(values.mean())
    largest = np.abs(values - mean).max()
    spread = float(largest * np.sqrt(np.mean(((values - mean) / largest) ** 2)))
    return (values - mean) / spread, mean, spread


def quantiles(values: np.ndarray) -> dict[str, float]:
    """The i-th smallest value stands at probability (i − ½)/N, the middle of its stratum."""
    return dict(
        zip(map(str, PROBABILITIES), np.quantile(values, PROBABILITIES, method="hazen").tolist(), strict=True)
    )


def describe(values: np.ndarray) -> Statistics:
    """Of finite values. The std divides by N − 1; skewness and excess kurtosis are plain moment ratios."""
    count = len(values)
    if is_constant(values):
        mean, std, skewness, kurtosis = float(values[0]), 0.0 if count > 1 else math.nan, math.nan, math.nan
    else:
        scores, mean, spread = standardised(values)
        std = spread * math.sqrt(count / (count - 1))
        skewness, kurtosis = float(np.mean(scores**3)), float(np.mean(scores**4)) - 3
    cov = std / abs(mean) if abs(mean) > 1e-9 * std else math.nan
    return Statistics(
        mean, std, cov, skewness, kurtosis, float(values.min()), float(values.max()), quantiles(values)
    )
