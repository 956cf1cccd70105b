"""One case: from its sample, through the model, to its results."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path

import numpy as np

from freetlike import formula
from freetlike.analysis.doubts import run_notices, unused_notices
from freetlike.analysis.understudy import Known
from freetlike.errors import Notice
from freetlike.inputs.joint import Columns
from freetlike.pipeline.plan import Plan
from freetlike.pipeline.responses import ResponseAnalysis
from freetlike.progress import Progress
from freetlike.reliability.assessment import assess
from freetlike.reliability.limit_state.margin import Problem
from freetlike.response.model import Model
from freetlike.response.outcomes import broken
from freetlike.results import recording
from freetlike.results.provenance import model_record
from freetlike.results.records import CaseRecord, LimitStateRecord, WarningRecord
from freetlike.sampling.sample import Sample


def run_case(
    plan: Plan, sample: Sample, model: Model, progress: Progress, source: Path | None = None
) -> tuple[CaseRecord, Columns]:
    """The case's results and its table of runs. `source` is the file of responses, if they came from elsewhere."""
    case, joint, size = plan.case, plan.joint, len(sample.values)
    inputs = joint.columns(sample.values)
    with progress.stage(f"{plan.prefix}running the model", size) as advance:
        runs = model.run(inputs, advance)
    if runs.failed.all():
        raise broken(
            f"{plan.prefix}All {size} runs", runs.error(0), {name: x[0] for name, x in inputs.items()}
        )
    table = {"run": np.arange(1, size + 1), **inputs, **runs.responses}
    in_limit_states = {
        name for state in case.limit_states.values() for name in formula.parse(state.failure).names
    }
    notices = [*joint.notices, *sample.notices, *run_notices(runs, inputs, joint)]
    notices += unused_notices(model, joint, in_limit_states)
    limit_states, others = _assess(plan, model, {**inputs, **runs.responses}, notices, progress)
    analysis = ResponseAnalysis(plan, sample.values, runs, others, model, progress)
    responses = analysis.records(spent=max((state.calls for state in limit_states.values()), default=0))
    notices += analysis.notices
    notices += model.backend.notices if model.backend else ()
    record = CaseRecord(
        seed=case.seed,
        description=case.description,
        model=model_record(case, model, source),
        sample=recording.sample_record(sample, joint, plan.sample_file, plan.key),
        runs=recording.runs_record(runs, inputs),
        variables={name: recording.variable_record(variable) for name, variable in joint.inputs.items()},
        responses=responses,
        limit_states=limit_states,
        warnings=[WarningRecord(**asdict(notice)) for notice in dict.fromkeys(notices)],
    )
    return record, table


def _assess(
    plan: Plan, model: Model, sample: Columns, notices: list[Notice], progress: Progress
) -> tuple[dict[str, LimitStateRecord], list[Known]]:
    """Each limit state's result, and some of the runs that they made."""
    limit_states, others = {}, []
    for name, spec in plan.case.limit_states.items():
        problem = Problem(spec, plan.joint, model, plan.case.sampling, sample)
        with progress.stage(f"{plan.prefix}limit state {name}", problem.ceiling or None) as problem.advance:
            found = assess(name, problem, lambda method: plan.stream("limit state", name, method))  # noqa: B023
        limit_states[name] = recording.limit_state_record(spec, found)
        notices += found.notices
        others += [Known(x, y) for x, y in problem.seen]
    return limit_states, others
