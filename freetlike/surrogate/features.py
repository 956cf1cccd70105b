"""The inputs of a process."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

import numpy as np

from freetlike.formula import Values
from freetlike.inputs.joint import JointModel

Space = Literal["normal", "physical"]
_SWEPT_WIDTH = 3.0  # a sweep spans about as much as the likely values of a random input


@dataclass(frozen=True)
class Swept:
    """A constant that the model reads and a sweep varies. As one more input, it lets all values share runs."""

    name: str
    nominal: float
    span: float


@dataclass(frozen=True)
class Points:
    """Where a surrogate is asked: the variables' normal scores, and any constant that is not the study's own."""

    z: np.ndarray
    constants: Values

    def __len__(self) -> int:
        return len(self.z)

    def __getitem__(self, rows: np.ndarray | slice) -> Points:
        return Points(self.z[rows], {n: c[rows] if np.ndim(c) else c for n, c in self.constants.items()})


class Features:
    """The variables that a quantity depends on, as normal scores or as standardised physical values."""

    def __init__(self, joint: JointModel, used: Collection[str], swept: Swept | None = None) -> None:
        self._columns = joint.score_columns(used) or [0]
        names = joint.names
        self._marginals = [joint.marginals[names[j]] for j in self._columns]
        self._discrete = [names[j] in joint.discrete for j in self._columns]
        self._joint, self._names = joint, [names[j] for j in self._columns]
        self._swept = swept if swept and swept.name in used else None
        self.dimension = len(self._columns) + (self._swept is not None)
        tried = Points(np.tile([[-2.0], [0], [1], [3]], joint.dimension), {})
        physical = self.of(tried, "physical")
        differs = np.isfinite(physical).all() and not np.allclose(physical, self.of(tried, "normal"))
        self.spaces: tuple[Space, ...] = ("normal", "physical") if differs else ("normal",)

    def of(self, points: Points, space: Space) -> np.ndarray:
        features = points.z[:, self._columns]
        values = self._joint.values_at(points.z, set(self._names)) if space == "physical" else {}
        for column, name, marginal, discrete in zip(
            features.T, self._names, self._marginals, self._discrete, strict=True
        ):
            if space == "physical":
                column[:] = (values[name] - marginal.mean) / marginal.std
            elif discrete:
                column[:] = marginal.to_normal(marginal.from_normal(column))
        if (swept := self._swept) is None:
            return features
        offset = points.constants.get(swept.name, swept.nominal) - swept.nominal
        return np.column_stack([features, np.broadcast_to(_SWEPT_WIDTH * offset / swept.span, len(points))])
