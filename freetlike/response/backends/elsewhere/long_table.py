"""Arrays in a file of responses: several rows for each run, one for each point."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np

from freetlike.formula import Array
from freetlike.inputs.joint import Columns

STEP_COLUMNS = ("step", "increment", "point")  # the first of these that the file has numbers a run's rows
Places = list[np.ndarray]  # for each run, its rows' places in the file


def in_step_order(places: Places, steps: np.ndarray) -> Places:
    """A step may hold several rows, its increments. They stay in the order of the file."""
    return [own[np.argsort(steps[own], kind="stable")] for own in places]


def doubled_runs(places: Places, columns: Mapping[str, np.ndarray], steps: np.ndarray | None) -> list[int]:
    """The numbers of the runs that were pasted in twice, or made again and appended."""
    table = np.column_stack(list(columns.values()))
    is_scattered = [bool((np.diff(own) > 1).any()) for own in places]
    in_blocks = 2 * sum(is_scattered) <= len(places)  # as against a table that is sorted by step

    def is_doubled(own: np.ndarray, scattered: bool) -> bool:
        half = len(own) // 2
        if half and np.array_equal(table[own[:half]], table[own[half:]], equal_nan=True):
            return not np.isnan(table[own]).all()
        if steps is None:
            return scattered and in_blocks
        return len(np.unique(steps[own])) < len(own) and bool((np.diff(steps[own]) < 0).any())

    return [row + 1 for row, own in enumerate(places) if is_doubled(own, is_scattered[row])]


def by_run(
    places: Places, columns: Mapping[str, np.ndarray], arrays: Collection[str], step: str | None
) -> Columns:
    """A column is an array if it is among `arrays` or changes within a run. Empty cells at its end are no points."""
    responses: Columns = {}
    longest = np.zeros(len(places), int)
    for name in sorted(columns, key=lambda name: name == step):
        runs = [columns[name][own] for own in places]
        known = [run[~np.isnan(run)] for run in runs]
        if name not in arrays and all((run == run[:1]).all() for run in known):
            responses[name] = np.array([run[0] if len(run) else np.nan for run in known])
            continue
        ends = np.array([np.flatnonzero(~np.isnan(run)).max(initial=-1) + 1 for run in runs])
        if name == step and longest.any():
            ends = np.minimum(ends, longest)
        longest = np.maximum(longest, ends)
        responses[name] = Array.of_runs(
            [run[:end] if end else None for run, end in zip(runs, ends, strict=True)]
        )
    return {name: responses[name] for name in columns}
