"""Runs a vectorised Python function on arrays."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from freetlike.errors import InputError, Notice
from freetlike.inputs.joint import Columns
from freetlike.progress import Advance
from freetlike.response.backends import mixing
from freetlike.response.backends.function import Function, describe
from freetlike.response.outcomes import PATIENCE, Batch, broken

_PIECES = 32
_UNTESTED = (
    "max_calls leaves no runs to test whether the vectorised function mixes its runs, as np.min with no axis does. "
    f"Allow {mixing.MOST_ROWS} more."
)


class Vectorized:
    """One bad run makes a whole batch raise, so such a batch is split until the bad runs stand alone."""

    def __init__(self, function: Function, constants: Collection[str] = ()) -> None:
        self._function = function
        self._counts = function.whole.intersection(constants)  # passed as one int, for range(n)
        self._has_worked = self._is_tested = False
        self._outputs: list[str] = []
        self.notices: list[Notice] = []

    @property
    def inputs(self) -> list[str]:
        return list(self._function.arguments)

    def run(self, inputs: Columns, size: int, advance: Advance, spare: float) -> Batch:
        responses: Columns = {}
        errors: dict[int, str] = {}
        pending, calls, promised = [range(size)], 0, size
        while pending:
            rows = pending.pop()
            calls += len(rows)
            try:
                part = self._call(inputs, slice(rows.start, rows.stop))
            except (Exception, SystemExit) as error:
                if len(rows) > 1 and promised + len(rows) <= size + spare:
                    promised += len(rows)
                    step = -(-len(rows) // _PIECES)
                    pending += [rows[start : start + step] for start in reversed(range(0, len(rows), step))]
                    continue
                errors |= dict.fromkeys(rows, describe(error, self._function.source.path))
                if not self._has_worked and len(errors) >= 10 * PATIENCE:
                    at = {name: inputs[name][0] for name in self.inputs}
                    raise broken(f"The first {len(errors)} runs all", errors[0], at) from None
                continue
            self._has_worked = True
            for name, values in part.items():
                if values.size != len(rows):
                    message = (
                        f"{name} holds {values.size} number(s) for {len(rows)} runs. Return one for each run "
                        "(np.minimum rather than np.min, say), or remove vectorized = true."
                    )
                    raise InputError(message, "model.vectorized")
                if name not in responses:
                    responses[name] = np.full(size, np.nan)
                responses[name][rows.start : rows.stop] = values.ravel()
        self._outputs = self._outputs or list(responses)
        return Batch(responses, errors, calls, size)

    def _call(self, inputs: Columns, rows: slice | np.ndarray) -> Columns:
        given = {name: inputs[name][rows].copy() for name in self.inputs}
        given |= {name: given[name][0] for name in self._counts if np.ptp(given[name]) == 0}
        return self._function.responses(given)

    def test_for_mixing(self, inputs: Columns, spare: int) -> int:
        """Once, on runs that it has made: `inputs` holds their responses too. Returns the rows that it took."""
        if self._is_tested:
            return 0
        responses = {name: inputs[name] for name in self._outputs}
        usable = mixing.usable_rows(responses)
        if len(usable) < 3:  # a pair must be only a part of the batch
            return 0
        if spare < mixing.MOST_ROWS:
            self.notices[:] = [Notice("doubtful-input", _UNTESTED)]
            return 0
        self._is_tested, self.notices[:] = True, []

        def again(rows: np.ndarray) -> Columns:
            try:
                return {name: values.reshape(len(rows)) for name, values in self._call(inputs, rows).items()}
            except (Exception, SystemExit) as error:
                doubt = (
                    "The vectorised function fails on two runs that worked among others, so it may mix its runs: "
                    f"{describe(error, self._function.source.path)}. Make it take any number of runs."
                )
                self.notices[:] = [Notice("doubtful-input", doubt)]
                return {}

        self.notices.extend(mixing.mixing_notices(again, responses, usable))
        return mixing.MOST_ROWS
