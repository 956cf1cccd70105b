"""Pf as the share of failures in the study's own sample."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from freetlike.reliability.doubt import Doubt, Reason
from freetlike.reliability.estimate import Estimate, binomial_interval, doubt_about
from freetlike.reliability.limit_state.margin import Margin
from freetlike.reliability.limit_state.onsets import Onsets
from freetlike.reliability.method import Appetite, Method


def count_sample(margin: Margin, rng: np.random.Generator) -> Estimate:
    """The binomial interval is that of independent runs; stratified ones do no worse."""
    margin = margin.as_written
    observed, sample = margin.sample, margin.problem.sample
    detail = "the sample meets the target correlation, but does not follow the joint distribution"
    biased = None if sample.follows_model else Doubt(Reason.BIASED_SAMPLE, detail)

    def recount(other: Margin) -> Estimate:
        found = counted(
            "sample", *tally(other.of(observed)), observed.size, "the sample's {:,}", sample.pairing
        )
        return replace(found, doubt=biased or found.doubt)

    onsets = Onsets(margin).add(observed, margin.of(observed) < 0)
    return replace(recount(margin), onsets=onsets).reusable(recount)


def tally(margins: np.ndarray) -> tuple[int, int]:
    return int(np.count_nonzero(margins < 0)), int(np.count_nonzero(np.isnan(margins)))


def counted(
    method: str, failures: int, undefined: int, runs: int, whose: str = "{:,}", pairing: int = 1
) -> Estimate:
    """A run without a value counts as safe for the lower end, as failed for the upper, and not at all for Pf."""
    low = binomial_interval(failures / pairing, runs / pairing)[0]
    high = binomial_interval((failures + undefined) / pairing, runs / pairing)[1]
    note = f"Counted {failures:,} failure{'s' * (failures != 1)} in {whose.format(runs)} runs."
    if not failures:
        doubt = Doubt(Reason.NO_FAILURE, f"no failure was seen, so only the bound Pf < {high:.2g} is known")
        if undefined > runs / 2:
            doubt = Doubt(Reason.UNDEFINED_RUNS, f"{undefined:,} of {runs:,} runs have no value")
        return Estimate(method, None, (low, high), note, doubt, undefined=undefined)
    pf = failures / (runs - undefined)
    return Estimate(
        method, pf, (low, high), note, doubt_about(pf, (low, high), undefined / runs), undefined=undefined
    )


METHOD = Method(count_sample, Appetite.NONE, follows=True)
