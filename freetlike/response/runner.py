"""Runs a per-run model."""

from __future__ import annotations

from freetlike.inputs.joint import Columns
from freetlike.progress import Advance
from freetlike.response.function import Function
from freetlike.response.outcomes import PATIENCE, Batch, Outcome, broken, gather


class Runner:
    def __init__(self, function: Function) -> None:
        self._function = function
        self._has_worked = False

    @property
    def inputs(self) -> list[str]:
        return list(self._function.arguments)

    def run(self, inputs: Columns, size: int, advance: Advance, spare: float) -> Batch:
        outcomes: list[Outcome] = []
        for row in range(size):
            at = {name: float(inputs[name][row]) for name in self.inputs}
            outcomes.append(last := self._function(at))
            self._has_worked |= last.error is None
            if last.error and not self._has_worked and len(outcomes) == PATIENCE:
                raise broken(f"The first {PATIENCE} runs all", last.error, at)
            advance(row + 1, "")
        return gather(outcomes, size)
