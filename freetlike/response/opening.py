"""Makes a case's model ready to run."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from freetlike.response.function import load_function, own_imports, read_source
from freetlike.response.model import Model
from freetlike.response.runner import Runner
from freetlike.response.vectorized import Vectorized
from freetlike.study.schema import Case


@contextmanager
def open_model(case: Case, folder: Path) -> Iterator[Model]:
    if case.model.python is None:
        yield Model(case, None, per_run=False)
        return
    source = read_source(case.model.python, folder)
    with own_imports(source.path.parent):
        function = load_function(source, case.variables)
        backend = Vectorized(function) if case.model.vectorized else Runner(function)
        yield Model(
            case,
            backend,
            per_run=not case.model.vectorized,
            fingerprint=hashlib.sha256(source.code).hexdigest(),
        )
