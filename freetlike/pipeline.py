"""A study from start to finish. This is the only module that knows the order of the parts."""

from __future__ import annotations

import os
import zlib
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from freetlike import __version__, formula
from freetlike.analysis.correlations import sample_sensitivity
from freetlike.analysis.doubts import run_notices, unused_notices
from freetlike.analysis.statistics import describe
from freetlike.errors import Notice
from freetlike.inputs.joint import Columns, JointModel, build_joint
from freetlike.progress import Progress
from freetlike.reliability.assessment import assess, check_limit_state
from freetlike.reliability.margin import Problem
from freetlike.response.model import Model, Runs
from freetlike.response.opening import open_model
from freetlike.response.outcomes import broken
from freetlike.results import recording
from freetlike.results.files import check_writable, file_stems
from freetlike.results.folder import save
from freetlike.results.provenance import model_record, provenance
from freetlike.results.records import CaseRecord, LimitStateRecord, ResponseRecord, Results, WarningRecord
from freetlike.sampling.sample import Sample, check_sampling, draw_sample
from freetlike.study.loading import Source, Study, load_study
from freetlike.study.schema import Case


@dataclass(frozen=True)
class Plan:
    """A case whose input has passed every check that needs no model run."""

    name: str
    case: Case
    joint: JointModel
    sample_file: str
    prefix: str  # tells cases apart in progress bars

    def stream(self, *purpose: str) -> np.random.Generator:
        """Each purpose has its own random numbers, so adding a limit state changes no other result."""
        return np.random.default_rng([self.case.seed, *(zlib.crc32(word.encode()) for word in purpose)])


def run(
    study: Source,
    output: str | os.PathLike[str] | None = None,
    size: int | None = None,
    seed: int | None = None,
    jobs: int = 1,
    report: bool = True,
) -> Results:
    """Run a study, given as a file or a dict, and return its results.

    Nothing is written without `output`. `size` and `seed` override the study's own. Bad input raises
    `InputError`, and work that cannot finish raises `FreetlikeError`.
    """
    return execute(study, None if output is None else Path(output), size, seed, report, Progress())


def execute(
    source: Source, folder: Path | None, size: int | None, seed: int | None, report: bool, progress: Progress
) -> Results:
    study = load_study(source, size=size, seed=seed)
    plans = prepare(study)
    if folder is not None:
        check_writable(folder)
    cases, tables = {}, {}
    for plan in plans:
        with study.blame(plan.name), open_model(plan.case, study.folder) as model:
            sample = draw(plan, progress)
            cases[plan.name], tables[plan.name] = _run_case(plan, sample, model, progress)
    results = Results(
        version=__version__,
        title=study.title,
        description=study.description,
        seed=plans[0].case.seed,
        provenance=provenance(study, "run", {"--size": size, "--seed": seed}),
        cases=cases,
    )
    results._tables = tables
    if folder is not None:
        _publish(results, study, folder, report, progress)
    return results


def prepare(study: Study) -> list[Plan]:
    """Check every case before any of them runs."""
    plans, stems, several = [], file_stems(study.cases), len(study.cases) > 1
    for name, case in study.cases.items():
        with study.blame(name):
            joint = build_joint(case, study.folder)
            check_sampling(joint, case.sampling)
            for label, state in case.limit_states.items():
                check_limit_state(label, state, joint)
            with open_model(case, study.folder):
                pass
        plans.append(Plan(name, case, joint, f"sample-{stems[name]}.csv", f"{name}: " if several else ""))
    return plans


def draw(plan: Plan, progress: Progress) -> Sample:
    with progress.stage(f"{plan.prefix}sampling", 1) as advance:
        return draw_sample(
            plan.joint, plan.case.sampling, plan.stream("sample"), lambda done: advance(done, "")
        )


def _run_case(plan: Plan, sample: Sample, model: Model, progress: Progress) -> tuple[CaseRecord, Columns]:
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
    responses = _analyse(plan, sample, runs)
    limit_states = _assess(plan, model, {**inputs, **runs.responses}, notices, progress)
    record = CaseRecord(
        seed=case.seed,
        description=case.description,
        model=model_record(case, model),
        sample=recording.sample_record(sample, joint, plan.sample_file),
        runs=recording.runs_record(runs, inputs),
        variables={name: recording.variable_record(variable) for name, variable in joint.inputs.items()},
        responses=responses,
        limit_states=limit_states,
        warnings=[WarningRecord(**asdict(notice)) for notice in dict.fromkeys(notices)],
    )
    return record, table


def _analyse(plan: Plan, sample: Sample, runs: Runs) -> dict[str, ResponseRecord]:
    responses = {}
    for name, column in runs.responses.items():
        x, y = sample.values[~runs.failed], column[~runs.failed]
        responses[name] = ResponseRecord(
            **asdict(describe(y)),
            sensitivity=recording.sensitivity_record(plan.joint.names, sample_sensitivity(x, y)),
            unit=plan.case.model.units.get(name, ""),
        )
    return responses


def _assess(
    plan: Plan, model: Model, sample: Columns, notices: list[Notice], progress: Progress
) -> dict[str, LimitStateRecord]:
    limit_states = {}
    for name, spec in plan.case.limit_states.items():
        problem = Problem(spec, plan.joint, model, plan.case.sampling, sample)
        with progress.stage(f"{plan.prefix}limit state {name}", problem.ceiling or None) as problem.advance:
            found = assess(name, problem, lambda method: plan.stream("limit state", name, method))  # noqa: B023
        limit_states[name] = recording.limit_state_record(spec, found)
        notices += found.notices
    return limit_states


def _publish(results: Results, study: Study, folder: Path, report: bool, progress: Progress) -> None:
    if report:
        from freetlike.report.fonts import missing_glyphs

        warnings = [WarningRecord(**asdict(notice)) for notice in missing_glyphs(results)]
        for case in results.cases.values():
            case.warnings.extend(warnings)
    # A study that lies in the folder is its own copy, and may have been edited during a long run.
    save(
        results,
        folder,
        None if folder.resolve() == study.folder.resolve() and study.is_file else study.content,
    )
    if report:
        from freetlike.report.document import write_report

        write_report(folder, progress)
