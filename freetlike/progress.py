"""How long work tells its caller where it is. This base class shows nothing."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

Advance = Callable[[float, str], None]  # the amount done so far, and a short remark


def ignore(done: float, remark: str) -> None:
    """An `Advance` for work that nobody watches."""


class Progress:
    @contextmanager
    def stage(self, description: str, total: float | None = None) -> Iterator[Advance]:
        yield ignore

    def say(self, message: str) -> None:
        """News for someone who is watching; never a doubt about a result, which is a Notice."""
