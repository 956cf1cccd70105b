"""Responses at any point of the inputs, from the model itself."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

import numpy as np

from freetlike.inputs.joint import Columns
from freetlike.response.ledger import Account

# Normal scores → each response, with a row for each point and a column for each version of it.
Evaluate = Callable[[np.ndarray], Columns]
_POINTS_AT_ONCE = 2_000_000  # of the runs' arrays


class OnModel:
    """An `Evaluate` with one version, the model's. It notes the runs in which a response is not finite."""

    def __init__(self, account: Account, names: list[str]) -> None:
        self.account, self._names = account, names
        self.points = self.undefined = 0
        self.infinite: Counter[str] = Counter()

    def __call__(self, z: np.ndarray) -> Columns:
        width = self.account.model.width + self.account.joint.width
        step = max(2, _POINTS_AT_ONCE // width) if width else len(z)
        if len(z) <= step:
            return self._batch(z)
        parts = [self._batch(part) for part in np.array_split(z, len(z) // step)]
        return {name: np.concatenate([part[name] for part in parts]) for name in self._names}

    def _batch(self, z: np.ndarray) -> Columns:
        # Finding the runs that made a vectorised function raise may have used up the allowance.
        if len(z) > self.account.left:
            return {name: np.full((len(z), 1), np.nan) for name in self._names}
        runs = self.account.run(self.account.joint.columns(self.account.joint.physical(z)))
        self.points += len(z)
        self.undefined += int(runs.failed.sum())
        self.infinite += Counter({name: int(np.isinf(runs.responses[name]).sum()) for name in self._names})
        return {name: runs.responses[name][:, None].copy() for name in self._names}
