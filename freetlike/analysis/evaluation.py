"""Responses at any point of the inputs, from the model itself."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

import numpy as np

from freetlike.inputs.joint import Columns
from freetlike.response.ledger import Account

# Normal scores → each response, with a row for each point and a column for each version of it.
Evaluate = Callable[[np.ndarray], Columns]


class OnModel:
    """An `Evaluate` with one version, the model's. It notes the runs in which a response is not finite."""

    def __init__(self, account: Account, names: list[str]) -> None:
        self.account, self._names = account, names
        self.points = self.undefined = 0
        self.infinite: Counter[str] = Counter()

    def __call__(self, z: np.ndarray) -> Columns:
        # Finding the runs that made a vectorised function raise may have used up the allowance.
        if len(z) > self.account.left:
            return {name: np.full((len(z), 1), np.nan) for name in self._names}
        runs = self.account.run(self.account.joint.columns(self.account.joint.physical(z)))
        self.points += len(z)
        self.undefined += int(runs.failed.sum())
        self.infinite += Counter({name: int(np.isinf(runs.responses[name]).sum()) for name in self._names})
        return {name: runs.responses[name][:, None] for name in self._names}
