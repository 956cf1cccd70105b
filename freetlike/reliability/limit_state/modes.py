"""The failure modes that a study writes out: the branches of an `or`, an array's points, a `min` or a `max`."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from freetlike import formula
from freetlike.formula import ArrayError, Node, Values
from freetlike.reliability.limit_state.margin import Margin

_MOST_MODES = 5000
_MOST_TRIALS = 120  # of a min or a max; each evaluates all formulas once
_TRIAL_RUNS = 16


class Modes:
    """A margin for each mode; the limit state's own is the least of them.

    Whether a `min` or a `max` makes a series system depends on the formulas after it, so that is tried on the sample.
    Modes only guide a search: what counts as failure is always the condition as written.
    """

    def __init__(self, margin: Margin) -> None:
        self._margin, model = margin, margin.problem.model
        self._formulas = {
            name: tree for name, tree in model.formulas.items() if name in margin.problem.sources
        }
        self._opened: dict[Node, str] = {}  # the calls that are taken apart, and the axis that each makes
        size = min(_TRIAL_RUNS, len(margin.problem.sample))
        values = {name: value[:size] for name, value in margin.problem.sample.values.items()}
        whole = self._table(values, size, {})
        self.count = whole.shape[1]
        trees = [*margin.condition.differences, *reversed(self._formulas.values())]
        calls = (
            n for tree in trees for n in tree.walk() if n.kind == "call" and n.text in ("min", "max", "abs")
        )
        for number, call in enumerate(list(dict.fromkeys(calls))[:_MOST_TRIALS]):
            opened = self._opened | {call: f"#{number}"}
            try:
                parts = self._table(values, size, opened)
            except ArrayError:
                continue
            in_series = np.array_equal(np.fmin.reduce(parts, 1), np.fmin.reduce(whole, 1), equal_nan=True)
            if in_series and self.count < parts.shape[1] <= _MOST_MODES:
                self._opened, self.count = opened, parts.shape[1]

    def __call__(self, u: np.ndarray) -> np.ndarray:
        """Runs the model. A row for each point, a column for each mode."""
        table = self._table(self._margin.values(self._margin.joint.to_physical(u)), len(u), self._opened)
        # Curves may be longer or shorter than in the sample.
        return np.pad(table, ((0, 0), (0, max(0, self.count - table.shape[1]))), constant_values=np.nan)[
            :, : self.count
        ]

    def _table(self, values: Values, size: int, opened: Mapping[Node, str]) -> np.ndarray:
        def take_apart(node: Node) -> Node | None:
            if node.kind != "call" or node not in opened:
                return None
            operands = tuple(operand.rewritten(take_apart) for operand in node.operands)
            if node.is_reduction:
                return operands[0]
            both_signs = (Node("negate", operands=operands),) if node.text == "abs" else ()
            return Node("parts", opened[node], operands + both_signs)

        margin, condition = self._margin, self._margin.condition
        known = {**values, **margin.constants}
        for name, tree in self._formulas.items():
            known[name] = formula.evaluate(tree.rewritten(take_apart), known, strict=False)
        found = [
            formula.evaluate(tree.rewritten(take_apart), known, strict=False)
            for tree in condition.differences
        ]
        return condition.branches(margin.scaled(condition.margins(found)), size)
