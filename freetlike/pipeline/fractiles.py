"""A case's fractiles, each within its own allowance."""

from __future__ import annotations

from functools import partial

from freetlike.errors import InputError, Notice
from freetlike.formula import Array
from freetlike.pipeline.plan import Plan
from freetlike.progress import Progress
from freetlike.reliability.fractiles.search import aim_of, find_fractile, limit_state_of
from freetlike.reliability.fractiles.shortcuts import ecov, lognormal_fit
from freetlike.reliability.limit_state.margin import Margin
from freetlike.reliability.limit_state.problem import Problem, StudySample, allowance_of
from freetlike.report.content.doubts import fractile_notices
from freetlike.response.ledger import Ledger, Stage
from freetlike.results import recording
from freetlike.results.records import FractileRecord
from freetlike.sampling.serial_blas import serial_blas


@serial_blas()
def find_fractiles(
    plan: Plan, ledger: Ledger, sample: StudySample, progress: Progress
) -> tuple[dict[str, FractileRecord], list[Notice]]:
    for name, spec in plan.case.fractiles.items():
        if isinstance(sample.values[spec.of], Array):
            message = (
                f"'{spec.of}' is an array, and a fractile is of one number. "
                f'Add a formula such as peak = "max({spec.of})", and name that.'
            )
            raise InputError(message, f"fractiles.{name}.of")
    records, notices = {}, []
    for number, (name, spec) in enumerate(plan.case.fractiles.items()):
        state, aim = limit_state_of(spec, set(sample.values)), aim_of(spec)
        allowance = allowance_of(state, ledger.model)
        with progress.stage(f"{plan.prefix}fractile {name}", allowance or None) as advance:
            account = ledger.account(Stage.FRACTILE, allowance, number=number, advance=advance)
            margin = Margin(problem := Problem(state, account, sample, aim))
            # ECoV's runs come first, so that the search learns from them.
            shortcuts = {"lognormal": lognormal_fit(margin, aim), "ecov": ecov(margin, aim)}
            found = find_fractile(problem, partial(plan.stream, "fractile", name))
        records[name] = recording.fractile_record(spec, aim, found, shortcuts)
        notices += fractile_notices(name, problem, found)
    return records, notices
