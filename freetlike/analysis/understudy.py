"""Keeps a case's surrogate: fits it when first needed, tests it on other runs, and teaches it more."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from freetlike.analysis.evaluation import Direct
from freetlike.inputs.joint import Columns, JointModel
from freetlike.response.model import Model
from freetlike.sampling.designs.points import SobolStream
from freetlike.surrogate.emulator import MOST_RUNS
from freetlike.surrogate.stand_in import FEWEST_RUNS, StandIn

_GOOD_FIT = 0.999  # of Q²: further runs would not change an index
_WIDENING = 1.6  # of the runs that look for surprises in the tails


@dataclass(frozen=True)
class Known:
    """Runs that have a value."""

    x: np.ndarray
    y: Columns

    def __add__(self, other: Known) -> Known:
        return Known(
            np.vstack([self.x, other.x]), {name: np.append(y, other.y[name]) for name, y in self.y.items()}
        )


class Understudy:
    def __init__(
        self, joint: JointModel, model: Model, sample: Known, others: list[Known], seed: int
    ) -> None:
        """`others` were made for limit states. They crowd the limit surface, so they test but do not teach."""
        self._joint, self._model, self._seed, self._others = joint, model, seed, others
        self._lessons = Known(sample.x[:MOST_RUNS], {name: y[:MOST_RUNS] for name, y in sample.y.items()})
        self.fitted: StandIn | None = None
        # The worst of `StandIn.missed`, before it was taught too.
        self.missed: dict[str, tuple[float, float]] = {}

    def stand_in(self) -> StandIn | None:
        if self.fitted is None and len(self._lessons.x) >= FEWEST_RUNS:
            z = self._joint.normal_scores(self._lessons.x)
            self.fitted = StandIn(self._joint, self._model, z, self._lessons.y, self._seed)
            self._confront(self._others)
        return self.fitted

    def _confront(self, parts: list[Known]) -> None:
        if self.fitted and parts and len((runs := sum(parts[1:], parts[0])).x):
            self.fitted.confront(self._joint.normal_scores(runs.x), runs.y)
            for name, errors in self.fitted.missed.items():
                self.missed[name] = max(errors, self.missed.get(name, errors))

    def fits_below(self, q2: float) -> bool:
        """Whether it does for any response."""
        stand_in = self.stand_in()
        if stand_in is None or stand_in.blind:
            return True
        return any(stand_in.q2(name) < q2 for name in stand_in.runs)

    def teach(self, direct: Direct, rng: np.random.Generator) -> None:
        """Test it in the tails. Then double its runs until it fits well or the budget is spent."""
        points = SobolStream(self._joint.dimension, rng)

        def run(count: int, width: float) -> Known:
            z = self._joint.correlated(width * points.normal(count))
            found = direct(z)
            defined = np.isfinite(next(iter(found.values()))[:, 0])
            return Known(self._joint.physical(z)[defined], {name: y[defined, 0] for name, y in found.items()})

        pending = []
        if not self.fits_below(_GOOD_FIT):
            pending = [run(min(direct.left, 32), _WIDENING)]
            self._confront(self._others + pending)
        while (pending or direct.left) and self.fits_below(_GOOD_FIT):
            count = min(direct.left, max(len(self._lessons.x), 16))
            self._lessons += pending.pop() if pending else run(count, 1.2)
            self.fitted = None
