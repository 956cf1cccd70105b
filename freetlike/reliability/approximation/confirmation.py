"""FORM and SORM have no interval of their own. They are reliable only where sampling bears them out."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from freetlike.reliability.doubt import Doubt, Reason
from freetlike.reliability.estimate import Estimate
from freetlike.reliability.limit_state.margin import Margin
from freetlike.reliability.method import attempt

_FEWEST_CALLS = 2000
_CLOSE = 1.1  # an approximation is borne out if it lies within this factor of the sampling interval
_SHARP = 0.1  # a sampling estimate with a larger coefficient of variation confirms nothing


def confirm(estimates: dict[str, Estimate], margin: Margin, rng: np.random.Generator) -> None:
    """Settle each approximation in place, by the other methods or else by the runs that are left."""
    pending = [method for method, e in estimates.items() if e.doubt and e.doubt.reason is Reason.UNCONFIRMED]
    witnesses = [estimate for estimate in estimates.values() if estimate.reliable and estimate.cov <= _SHARP]
    if pending and not witnesses and margin.left >= _FEWEST_CALLS:
        with margin.allowance(5_000 if margin.problem.expensive else 100_000):
            witness = attempt("auto", margin, rng)
        estimates[pending[0]] = replace(
            estimates[pending[0]], calls=estimates[pending[0]].calls + witness.calls
        )
        witnesses = [witness] if witness.reliable and witness.cov <= _SHARP else []
    for method in pending if witnesses else []:
        estimates[method] = _settled(estimates[method], min(witnesses, key=lambda witness: witness.cov))


def _settled(estimate: Estimate, witness: Estimate) -> Estimate:
    assert witness.interval is not None and estimate.pf is not None
    low, high = witness.interval
    interval = min(low, estimate.pf), max(high, estimate.pf)
    if not low / _CLOSE <= estimate.pf <= high * _CLOSE:
        detail = f"sampling gives Pf = {witness.pf:.2g}, so the limit surface is curved or has another region"
        return replace(estimate, interval=interval, doubt=Doubt(Reason.DISAGREEMENT, detail))
    note = f"{estimate.note} Confirmed by sampling, which gives {witness.pf:.2g}."
    return replace(estimate, interval=interval, note=note, doubt=None, undefined=witness.undefined)
