"""Warnings that the sample's runs give rise to."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from freetlike.analysis.statistics import is_constant
from freetlike.errors import Notice, listing
from freetlike.inputs.joint import Columns, JointModel
from freetlike.response.model import Model, Runs


def run_notices(runs: Runs, inputs: Columns, joint: JointModel) -> list[Notice]:
    notices = []
    if runs.failed.any():
        row = int(np.argmax(runs.failed))
        at = listing(f"{name} = {inputs[name][row]:.6g}" for name in joint.names)
        message = (
            f"{runs.failed.sum():,} of {len(runs.failed):,} runs failed. Statistics and sensitivities describe "
            f"the others only, and may be biased. The first is run {row + 1}, at {at}: {runs.error(row)}"
        )
        notices.append(Notice("failed-runs", message))
    if flat := [name for name, values in runs.responses.items() if is_constant(values[~runs.failed])]:
        message = f"The same in every run, so without sensitivities: {listing(flat)}. Check that the inputs reach it."
        notices.append(Notice("constant-response", message))
    return notices


def unused_notices(model: Model, joint: JointModel, in_limit_states: Iterable[str]) -> list[Notice]:
    used = model.sources([*model.responses, *in_limit_states])
    unused = [name for name in joint.names if name not in used]
    if not (model.responses and unused):
        return []
    return [Notice("unused-variable", f"Neither the model nor a limit state uses {listing(unused)}.")]
