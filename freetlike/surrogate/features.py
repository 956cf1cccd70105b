"""The inputs of a process."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

import numpy as np

from freetlike.formula import Values
from freetlike.inputs.joint import JointModel

Space = Literal["normal", "physical", "sorted"]
_FEWEST_ALIKE = 3  # inputs, for their order to be worth forgetting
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
    """The variables that a quantity depends on, as normal scores or as standardised physical values.

    Members of one kind (bolts, fibres, links) have one distribution, and it seldom matters which of them is the
    weakest. In the "sorted" space their scores are in rising order, so that one run speaks for all its permutations.
    """

    def __init__(self, joint: JointModel, used: Collection[str], swept: Swept | None = None) -> None:
        self._columns = joint.score_columns(used) or [0]
        self._joint, layout = joint, joint.layout
        self._names = [layout.names[j] for j in self._columns]
        # An amplitude counts by its mode's size, so that many small modes do not drown the few that matter.
        largest = {name: own.shares.max() for name, own in joint.fields.items()}
        self._scales = np.sqrt(
            layout.shares[self._columns] / [largest.get(name, 1.0) for name in self._names]
        )
        self._swept = swept if swept and swept.name in used else None
        self.dimension = len(self._columns) + (self._swept is not None)
        kinds: dict[tuple[object, ...], list[int]] = {}
        for k, name in enumerate(self._names):
            marginal, over = joint.marginals[name], name if name in joint.fields else None
            kinds.setdefault(
                (joint.inputs[name].family, marginal.mean, marginal.std, over, self._scales[k]), []
            ).append(k)
        self.alike = [columns for columns in kinds.values() if len(columns) >= _FEWEST_ALIKE]
        tried = Points(np.tile([[-2.0], [0], [1], [3]], joint.dimension), {})
        physical = self.of(tried, "physical")
        differs = np.isfinite(physical).all() and not np.allclose(physical, self.of(tried, "normal"))
        self.spaces: tuple[Space, ...] = ("normal", "physical") if differs else ("normal",)

    def of(self, points: Points, space: Space) -> np.ndarray:
        features = points.z[:, self._columns]
        numbers = {k: name for k, name in enumerate(self._names) if name not in self._joint.fields}
        values = self._joint.values_at(points.z, set(numbers.values())) if space == "physical" else {}
        for k, name in numbers.items():
            marginal = self._joint.marginals[name]
            if space == "physical":
                features[:, k] = (values[name] - marginal.mean) / marginal.std
            elif name in self._joint.discrete:
                features[:, k] = marginal.to_normal(marginal.from_normal(features[:, k]))
        for columns in self.alike if space == "sorted" else ():
            features[:, columns] = np.sort(features[:, columns], axis=1)
        if self._joint.fields:
            features *= self._scales
        if (swept := self._swept) is None:
            return features
        offset = points.constants.get(swept.name, swept.nominal) - swept.nominal
        return np.column_stack([features, np.broadcast_to(_SWEPT_WIDTH * offset / swept.span, len(points))])
