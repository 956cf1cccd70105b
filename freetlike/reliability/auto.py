"""Picks the method."""

from __future__ import annotations

import numpy as np

from freetlike.reliability.counting import count_sample
from freetlike.reliability.estimate import Estimate
from freetlike.reliability.margin import Margin
from freetlike.reliability.monte_carlo import monte_carlo


def auto(margin: Margin, rng: np.random.Generator) -> Estimate:
    return (monte_carlo if margin.left > len(margin.problem.sample_x) else count_sample)(margin, rng)
