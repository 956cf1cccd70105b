"""Linear algebra on one thread.

BLAS rounds differently on different numbers of threads, and a last bit can decide whether a swap passes.
Our matrices are also too small to gain from threads, whose waiting triples the time on a busy machine.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_controller = cache(ThreadpoolController)  # finding the libraries takes longer than a short anneal


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread, inside a `with` block or a decorated function."""
    with _controller().limit(limits=1, user_api="blas"):
        yield
