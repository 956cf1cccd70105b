"""The store of a study that has no result folder. It outlives an interrupt, until that study is finished."""

from __future__ import annotations

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from freetlike.response.store.database import RunStore

# By thread, which SQLite ties a store to, and by the fingerprints of the study's models.
_interrupted: dict[tuple[int, frozenset[str]], RunStore] = {}


@contextmanager
def store_in_memory(fingerprints: Iterable[str]) -> Iterator[RunStore]:
    key = threading.get_ident(), frozenset(fingerprints)
    was_interrupted = key in _interrupted
    store = _interrupted.pop(key, None) or RunStore(None)
    try:
        yield store
    except KeyboardInterrupt:
        _interrupted[key] = store
        raise
    except Exception:
        if was_interrupted:  # a slip in the next attempt must not cost the runs either
            _interrupted[key] = store
        raise
    finally:
        if _interrupted.get(key) is not store:
            store.close()
