"""Responses at any point of the inputs, from the model itself, within a budget."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from freetlike.inputs.joint import Columns, JointModel
from freetlike.progress import Advance, ignore
from freetlike.response.model import Model

# z → each response, with a row for each point and a column for each version of it. The model has one version.
Evaluate = Callable[[np.ndarray], Columns]


class Direct:
    """Counts its runs, and those without a value."""

    def __init__(self, joint: JointModel, model: Model, budget: int, advance: Advance = ignore) -> None:
        self._joint, self._model, self._advance = joint, model, advance
        self.budget, self.calls, self.points, self.undefined = budget, 0, 0, 0

    @property
    def left(self) -> int:
        return self.budget - self.calls

    def __call__(self, z: np.ndarray) -> Columns:
        # Finding the runs that made a vectorised function raise may have used up the budget.
        if len(z) > self.left:
            return {name: np.full((len(z), 1), np.nan) for name in self._model.responses}
        inputs = self._joint.columns(self._joint.physical(z))
        runs = self._model.run(
            inputs, lambda done, remark: self._advance(self.calls + done, remark), self.left - len(z)
        )
        self.calls += runs.raw.calls
        self.points += len(z)
        self.undefined += int(runs.failed.sum())
        self._advance(self.calls, "")
        return {name: y[:, None] for name, y in runs.responses.items()}
