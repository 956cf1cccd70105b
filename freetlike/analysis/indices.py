"""A sensitivity measure's value and 95% interval, for each random input."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Indices:
    """NaN where an input has none."""

    values: np.ndarray
    low: np.ndarray
    high: np.ndarray
