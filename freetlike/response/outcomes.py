"""What a model gives back: for one run, and for a batch of them."""

from __future__ import annotations

import math
import shutil
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from freetlike.errors import ModelError, Notice, listing
from freetlike.progress import Advance

if TYPE_CHECKING:  # workers import this module, and should not wait for numpy or scipy
    from freetlike.inputs.joint import Columns

PATIENCE = 10  # when this many runs have failed and none has worked, the model is taken to be broken


@dataclass(frozen=True)
class Outcome:
    """One run: its responses, and why any or all of them are missing."""

    responses: dict[str, float] = field(default_factory=dict)
    error: str | None = None
    blameless: bool = False  # the fault is the machine's, not the run's, so it is not stored as a failed run


# One run, from its inputs and a mark that is unique to it. Tasks are sent to other processes.
Task = Callable[[Mapping[str, float], str], Outcome]


@dataclass(frozen=True)
class Batch:
    """Many runs. A run without a response has NaN there; `errors` says why, by row, where more is known."""

    responses: Columns
    errors: dict[int, str]
    calls: int  # runs asked of the model, stored ones and repeats included
    new: int  # runs that no store could answer


class Backend(Protocol):
    """The part of a model that is not formulas."""

    @property
    def inputs(self) -> list[str]:
        """The variables that it reads."""

    @property
    def notices(self) -> Sequence[Notice]:
        """Doubts gathered at set-up or during the runs so far."""

    def run(self, inputs: Columns, size: int, advance: Advance, spare: float) -> Batch:
        """`spare` calls beyond `size` may go on finding which runs raised."""


def timed(task: Task, inputs: Mapping[str, float], mark: str) -> tuple[Outcome, float]:
    start = time.monotonic()
    return task(inputs, mark), time.monotonic() - start


def disk_is_full(folder: Path) -> bool:
    return shutil.disk_usage(folder).free < 64 * 1024


def checked(responses: Mapping[str, float]) -> Outcome:
    """An infinite response is a value. One that is NaN fails the run, but the others are kept."""
    errors = (f"{name} is not a number (NaN)" for name, value in responses.items() if math.isnan(value))
    return Outcome(dict(responses), next(errors, None))


def gather(outcomes: list[Outcome], new: int) -> Batch:
    import numpy as np

    names = dict.fromkeys(name for outcome in outcomes for name in outcome.responses)
    errors = {}
    for row, outcome in enumerate(outcomes):
        if outcome.error is not None:
            errors[row] = outcome.error
        elif len(outcome.responses) < len(names):
            errors[row] = (
                f"the model gave no {listing(name for name in names if name not in outcome.responses)}"
            )
    responses = {name: np.array([o.responses.get(name, np.nan) for o in outcomes]) for name in names}
    return Batch(responses, errors, len(outcomes), new)


def broken(which: str, error: str, inputs: Mapping[str, float]) -> ModelError:
    at = listing((f"{name} = {value:.6g}" for name, value in inputs.items()), 12)
    return ModelError(f"{which} failed, so there is nothing to report. The model's error, at {at}:\n{error}")
