"""Where a case's sample comes from: the store, an earlier sample that it grows, or a fresh draw."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from freetlike.errors import InputError
from freetlike.pipeline.plan import Plan
from freetlike.progress import Progress, told_of_compiling
from freetlike.response.store.database import RunStore
from freetlike.results.folder import STORE, read_results
from freetlike.results.records import columns_of
from freetlike.sampling.extension import extend_sample
from freetlike.sampling.sample import Sample, details_of, draw_sample, restored_sample

Saved = tuple[np.ndarray, dict[str, Any]]


def with_stored_modes(plan: Plan, store: RunStore, *, keep: bool = True) -> Plan:
    """Eigenvectors change sign and turn from machine to machine, so amplitudes need the modes they were drawn for."""
    fields = dict(plan.joint.fields)
    keys = {name: f"{plan.key} {name}" for name, field in fields.items() if field.modes is not None}
    stored = {name: store.modes(key, fields[name].points) for name, key in keys.items()}
    if keys and all(modes is not None for modes in stored.values()):  # correlated fields' modes go together
        fields |= {name: replace(fields[name], modes=modes) for name, modes in stored.items()}
        return replace(plan, joint=replace(plan.joint, fields=fields))
    for name, key in keys.items() if keep else ():
        store.put_modes(key, np.asarray(fields[name].modes))
    return plan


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
    with progress.stage(f"{plan.prefix}sampling", 1) as advance, told_of_compiling(progress):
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
    if plan.joint.fields:
        return _stored_sample(plan, folder, old.size)
    table = columns_of(results, plan.name)
    details = {"method": old.method, "note": old.note, "history": old.correlation.history}
    return np.column_stack([table[name] for name in plan.joint.names]), details


def _stored_sample(plan: Plan, folder: Path, size: int) -> Saved:
    """A sample's file holds no amplitudes."""
    if (folder / STORE).is_file():
        with closing(RunStore(folder / STORE)) as store:
            for values, details in store.samples(plan.key):
                if len(values) == size:
                    return values, details
    message = f"{STORE} no longer holds the sample of its fields. Restore that file, or run without --extend."
    raise InputError(message, "--extend", str(folder))
