"""The methods by name. Each takes a margin, which holds its budget, and a random generator."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from freetlike.reliability.auto import auto
from freetlike.reliability.counting import count_sample
from freetlike.reliability.estimate import Estimate, NotApplicable, no_estimate
from freetlike.reliability.margin import Margin
from freetlike.reliability.monte_carlo import monte_carlo

METHODS: dict[str, Callable[[Margin, np.random.Generator], Estimate]] = {
    "auto": auto,
    "sample": count_sample,
    "monte-carlo": monte_carlo,
}
FREE = ("sample", "cornell", "curve-fit")  # they read the study's sample alone


def attempt(method: str, margin: Margin, rng: np.random.Generator) -> Estimate:
    """Run a method and count its calls. One that cannot apply says why instead."""
    before = margin.problem.calls
    try:
        estimate = METHODS[method](margin, rng)
    except NotApplicable as why:
        estimate = no_estimate(method, str(why))
    return replace(estimate, calls=margin.problem.calls - before)
