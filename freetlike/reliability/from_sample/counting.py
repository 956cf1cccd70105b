"""Pf as the share of failures in the study's own sample."""

from __future__ import annotations

import numpy as np

from freetlike.reliability.estimate import Estimate, binomial_interval, doubt_about
from freetlike.reliability.limit_state.margin import Margin


def count_sample(margin: Margin, rng: np.random.Generator) -> Estimate:
    """The binomial interval is that of independent runs; stratified ones do no worse."""
    observed = margin.sample
    pairing = 2 if margin.problem.sampling.antithetic else 1  # a mirrored pair may fail together

    def recount(other: Margin) -> Estimate:
        return counted("sample", *tally(other.judge(observed)), observed.size, "the sample's", pairing)

    return recount(margin).reusable(recount)


def tally(margins: np.ndarray) -> tuple[int, int]:
    return int(np.count_nonzero(margins < 0)), int(np.count_nonzero(np.isnan(margins)))


def counted(
    method: str, failures: int, undefined: int, runs: int, whose: str = "", pairing: int = 1
) -> Estimate:
    """A run without a value counts as safe for the lower end, as failed for the upper, and not at all for Pf."""
    low = binomial_interval(failures / pairing, runs / pairing)[0]
    high = binomial_interval((failures + undefined) / pairing, runs / pairing)[1]
    note = f"Counted {failures:,} failure{'s' * (failures != 1)} in {whose} {runs:,} runs.".replace("  ", " ")
    if not failures:
        doubt = f"no failure was seen, so only the bound Pf < {high:.2g} is known"
        return Estimate(method, None, (low, high), note, doubt, undefined=undefined)
    pf = failures / (runs - undefined)
    return Estimate(
        method, pf, (low, high), note, doubt_about(pf, (low, high), undefined / runs), undefined=undefined
    )
