"""Which stored run answers for a point."""

from __future__ import annotations

from collections.abc import Mapping

from freetlike.response.outcomes import Outcome
from freetlike.response.store.database import RunStore
from freetlike.response.store.rounding import Nearby


class Recall:
    """One model's stored runs, during one sitting.

    A run answers for one point only. Two points that a method tells apart therefore stay two runs, and a
    resumed study gets the very numbers of an unbroken one.
    """

    def __init__(self, store: RunStore, model: str, names: list[str]) -> None:
        self._store, self._model, self._names = store, model, names
        self._answers: dict[str, str] = {}  # key of a stored run → key of the point that it answers for
        self._nearby: Nearby | None = None

    def __call__(self, points: Mapping[str, Mapping[str, float]]) -> dict[str, Outcome]:
        """The outcomes of those points, by key, that have one."""
        found = self._store.get(self._model, list(points))
        self._answers.update((key, key) for key in found)
        for key, inputs in points.items():
            if key not in found and (twin := self._twin(key, inputs)):
                found[key] = self._store.get(self._model, [twin])[twin]
        return found

    def _twin(self, key: str, inputs: Mapping[str, float]) -> str | None:
        if self._nearby is None:  # at the first miss, and so before this sitting has stored anything
            self._nearby = Nearby(self._names, self._store.inputs(self._model, but=self._answers))
        near = self._nearby.keys_near(inputs)
        return next((twin for twin in near if self._answers.setdefault(twin, key) == key), None)
