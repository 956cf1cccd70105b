"""A sensitivity measure's value and 95% interval, for each random input."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit


@dataclass(frozen=True)
class Indices:
    """NaN where an input has none."""

    values: np.ndarray
    low: np.ndarray
    high: np.ndarray


@dataclass(frozen=True)
class Sampled:
    """A measure as sampled: a row for each input, a column for each version of the response."""

    values: np.ndarray
    half_widths: np.ndarray  # half the 95% interval of the first version


Measures = dict[str, dict[str, Sampled]]  # by response, then by measure


def half_width(replicates: np.ndarray) -> np.ndarray:
    """Of the 95% interval of the mean of the rows. Rows without any value are left out."""
    rows = replicates[np.isfinite(replicates).any(axis=1)]
    if len(rows) < 2:
        return np.full(replicates.shape[1], np.nan)
    rows = np.where(np.isinf(rows), np.nan, rows)
    scale = np.abs(rows).max(axis=0) + 1e-300
    return stdtrit(len(rows) - 1, 0.975) * scale * (rows / scale).std(axis=0, ddof=1) / math.sqrt(len(rows))
