"""A case's limit states, each within its own allowance."""

from __future__ import annotations

from functools import partial

from freetlike.errors import InputError, Notice
from freetlike.formula import ArrayError
from freetlike.pipeline.plan import Plan
from freetlike.progress import Progress
from freetlike.reliability.assessment import assess
from freetlike.reliability.limit_state.problem import Problem, StudySample, allowance_of
from freetlike.report.content.doubts import limit_state_notices
from freetlike.response.ledger import Ledger, Stage
from freetlike.results import recording
from freetlike.results.records import LimitStateRecord


def assess_limit_states(
    plan: Plan, ledger: Ledger, sample: StudySample, progress: Progress
) -> tuple[dict[str, LimitStateRecord], list[Notice]]:
    records, notices = {}, []
    for number, (name, spec) in enumerate(plan.case.limit_states.items()):
        allowance = allowance_of(spec, ledger.model)
        with progress.stage(f"{plan.prefix}limit state {name}", allowance or None) as advance:
            problem = Problem(
                spec, ledger.account(Stage.LIMIT_STATE, allowance, number=number, advance=advance), sample
            )
            try:
                problem.condition.check(sample.values)
                found = assess(problem, partial(plan.stream, "limit state", name))
            except ArrayError as error:
                raise InputError(error.message, f"limit_states.{name}.failure") from None
        records[name] = recording.limit_state_record(spec, found)
        notices += limit_state_notices(name, problem, found)
    return records, notices
