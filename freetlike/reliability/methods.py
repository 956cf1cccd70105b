"""The methods by name. Each takes a margin, which holds its budget, and a random generator."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from freetlike.reliability.active_learning.kriging import kriging
from freetlike.reliability.approximation.form import form
from freetlike.reliability.approximation.sorm import sorm
from freetlike.reliability.auto import auto
from freetlike.reliability.estimate import Estimate, NotApplicable, no_estimate
from freetlike.reliability.from_sample.cornell import cornell
from freetlike.reliability.from_sample.counting import count_sample
from freetlike.reliability.from_sample.curve_fit import curve_fit
from freetlike.reliability.limit_state.margin import Margin
from freetlike.reliability.simulation.importance import importance_sampling
from freetlike.reliability.simulation.monte_carlo import monte_carlo
from freetlike.reliability.simulation.subset import subset_simulation

METHODS: dict[str, Callable[[Margin, np.random.Generator], Estimate]] = {
    "auto": auto,
    "sample": count_sample,
    "cornell": cornell,
    "curve-fit": curve_fit,
    "monte-carlo": monte_carlo,
    "form": form,
    "sorm": sorm,
    "importance": importance_sampling,
    "subset": subset_simulation,
    "kriging": kriging,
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
