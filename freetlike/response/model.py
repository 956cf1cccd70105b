"""A case's model: a function or a command, if any, followed by formulas."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from freetlike import formula
from freetlike.inputs.joint import Columns
from freetlike.progress import Advance, ignore
from freetlike.response.outcomes import Backend, Batch, undefined
from freetlike.study.schema import Case
from freetlike.study.validation import check_references


@dataclass(frozen=True)
class Runs:
    """A run fails as a whole: if one response is undefined, all of them are NaN."""

    responses: Columns
    failed: np.ndarray
    raw: Batch  # before failed runs were blanked

    def error(self, row: int) -> str:
        values = ((name, float(column[row])) for name, column in self.raw.responses.items())
        reasons = (undefined(name, value) for name, value in values if not math.isfinite(value))
        return self.raw.errors.get(row) or next(reasons, "the model gave no responses")


class Model:
    def __init__(
        self,
        case: Case,
        backend: Backend | None,
        *,
        per_run: bool,
        fingerprint: str = "",
        can_run: bool = True,
    ) -> None:
        self.backend, self.per_run, self.fingerprint = backend, per_run, fingerprint
        self.formulas = {name: formula.parse(text) for name, text in case.model.formulas.items()}
        self.outputs: list[str] = list(case.model.outputs)  # a function's are known once it has run
        self.can_run = can_run  # false for responses computed elsewhere
        self._case = case
        if backend is None or self.outputs:
            check_references(case, self.outputs)

    @property
    def responses(self) -> list[str]:
        return [*self.outputs, *self.formulas]

    def sources(self, names: Iterable[str]) -> set[str]:
        """The names, and every formula, output and variable that they depend on."""
        found = set(names)
        for name, tree in reversed(self.formulas.items()):
            if name in found:
                found |= tree.names
        if self.backend is not None and found.intersection(self.outputs):
            found.update(self.backend.inputs)
        return found

    def run(self, inputs: Columns, advance: Advance = ignore, spare: float = math.inf) -> Runs:
        size = len(next(iter(inputs.values())))
        batch = (
            Batch({}, {}, size, size)
            if self.backend is None
            else self.backend.run(inputs, size, advance, spare)
        )
        if batch.responses and not self.outputs:
            check_references(self._case, batch.responses)
            self.outputs = list(batch.responses)
        raw = {name: batch.responses.get(name, np.broadcast_to(np.nan, size)) for name in self.outputs}
        failed = np.full(size, self.backend is not None and not self.outputs)
        if not failed.any():
            raw |= self.derive({**inputs, **raw}, self.formulas, size)
        for column in raw.values():
            failed |= ~np.isfinite(column)
        responses = (
            {name: np.where(failed, np.nan, column) for name, column in raw.items()} if failed.any() else raw
        )
        return Runs(responses, failed, Batch(raw, batch.errors, batch.calls, batch.new))

    def derive(self, values: formula.Values, names: Iterable[str], size: int) -> Columns:
        """Evaluate those formulas, in the order given."""
        known, derived = dict(values), {}
        for name in names:
            known[name] = derived[name] = np.broadcast_to(formula.evaluate(self.formulas[name], known), size)
        return derived
