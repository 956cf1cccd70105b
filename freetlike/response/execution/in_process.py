"""Runs in the caller's own process, for a function that cannot be sent to another."""

from __future__ import annotations

from collections.abc import Mapping

from freetlike.response.outcomes import Outcome, Task, timed


class InProcessPool:
    capacity = 1

    def __init__(self, task: Task) -> None:
        self._task = task
        self._ended: dict[str, tuple[Outcome, float]] = {}

    def start(self, mark: str, inputs: Mapping[str, float]) -> None:
        self._ended[mark] = timed(self._task, inputs, mark)

    def finished(self, timeout: float) -> list[tuple[str, Outcome, float]]:
        return [(mark, *ended) for mark, ended in self._ended.items()]

    def release(self, mark: str) -> None:
        del self._ended[mark]

    def close(self) -> None:
        self._ended.clear()
