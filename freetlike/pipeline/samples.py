"""Where a case's sample comes from: the store, an earlier sample that it grows, or a fresh draw."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from freetlike.errors import InputError
from freetlike.pipeline.plan import Plan
from freetlike.progress import Progress
from freetlike.response.store.database import RunStore
from freetlike.results.folder import read_results
from freetlike.results.records import columns_of
from freetlike.sampling.extension import extend_sample
from freetlike.sampling.sample import Sample, details_of, draw_sample, restored_sample

Saved = tuple[np.ndarray, dict[str, Any]]


def obtain_sample(
    plan: Plan, store: RunStore | None, progress: Progress, base: Saved | None = None
) -> Sample:
    """A stored sample is taken as it is: another release or processor might anneal to one that has no runs yet."""
    spec, stored = plan.case.sampling, store.samples(plan.key, plan.joint.dimension) if store else []
    if base is None:
        known = [saved for saved in stored if len(saved[0]) == spec.size]
        if grown := [
            len(values) for values, details in stored if details["note"] and len(values) > spec.size
        ]:
            progress.say(
                f"{plan.prefix}This sample was once grown to {grown[-1]} runs; --size {grown[-1]} uses them."
            )
    else:
        rows = len(base[0])
        if rows == spec.size:
            progress.say(
                f"{plan.prefix}The sample has {rows} runs already. To grow it, give a larger --size."
            )
        known = [
            base,
            *(s for s in stored if rows < len(s[0]) <= spec.size and np.array_equal(s[0][:rows], base[0])),
        ]
    if known and len(known[-1][0]) == spec.size:
        return restored_sample(*known[-1], plan.joint, spec)
    with progress.stage(f"{plan.prefix}sampling", 1) as advance:
        arguments = plan.joint, spec, plan.stream("sample"), lambda done: advance(done, "")
        sample = extend_sample(known[-1][0], *arguments) if known else draw_sample(*arguments)
    if store is not None:
        store.put_sample(plan.key, sample.values, details_of(sample))
    return sample


def sample_to_extend(plan: Plan, folder: Path) -> Saved:
    try:
        results = read_results(folder)
    except InputError:
        message = "there is no finished sample to grow. Run the study without --extend first."
        raise InputError(message, "--extend", str(folder)) from None
    old = results.cases[plan.name].sample if plan.name in results.cases else None
    if old is None or old.key != plan.key:
        message = (
            f"{plan.prefix}its sample was drawn for other variables, correlation, sampling settings or seed. "
            "Restore them from the study's copy there, or run without --extend."
        )
        raise InputError(message, "--extend", str(folder))
    if old.size > plan.case.sampling.size:
        message = f"its sample has {old.size} runs already. Give a --size above that."
        raise InputError(message, "--extend", str(folder))
    table = columns_of(results, plan.name)
    details = {"method": old.method, "note": old.note, "history": old.correlation.history}
    return np.column_stack([table[name] for name in plan.joint.names]), details
