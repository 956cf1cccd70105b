"""A limit state as every method sees it: a safety margin over standard normal space, with a call budget."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from freetlike.inputs.joint import Columns, JointModel
from freetlike.progress import Advance, ignore
from freetlike.reliability.estimate import NotApplicable
from freetlike.reliability.limit_state.condition import Condition
from freetlike.response.model import Model
from freetlike.study.schema import LimitState, Sampling

CHEAP_CALLS = 1_000_000
_SEEN = 1000


class OutOfCalls(NotApplicable):
    def __init__(self) -> None:
        super().__init__("it needs more model runs than max_calls allows")


@dataclass(frozen=True)
class Observed:
    """Of some runs, just the columns that are needed to judge them at any threshold."""

    columns: Columns
    size: int

    @staticmethod
    def join(parts: list[Observed]) -> Observed:
        columns = {name: np.concatenate([part.columns[name] for part in parts]) for name in parts[0].columns}
        return Observed(columns, sum(part.size for part in parts))

    def rows(self, chosen: np.ndarray) -> Observed:
        return Observed({name: column[chosen] for name, column in self.columns.items()}, len(chosen))


@dataclass
class Problem:
    """What all the methods and sweep values of one limit state share."""

    spec: LimitState
    joint: JointModel
    model: Model
    sampling: Sampling
    sample: Columns  # variables and responses of the study's sample
    advance: Advance = ignore
    calls: int = 0
    ceiling: int = 0  # calls may not pass this
    memory: dict[Any, Any] = field(default_factory=dict)  # what methods leave for the next sweep value
    # The first runs, to test a surrogate on.
    seen: list[tuple[np.ndarray, Columns]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.condition = Condition(self.spec.failure)
        self.swept = next(iter(self.spec.sweep), None)
        self.needs_model = not self.condition.names.isdisjoint(self.model.responses)
        self.expensive = self.model.per_run and self.needs_model
        self.ceiling = (
            (0 if self.expensive else CHEAP_CALLS) if self.spec.max_calls is None else self.spec.max_calls
        )
        self.ceiling *= self.model.can_run or not self.needs_model
        sources = self.model.sources(self.condition.names)
        # Formulas that follow a function or a solver cost no run, so a constant used only there is a threshold too.
        self.redone = [
            f for f in self.model.formulas if f in sources and self.swept in self.model.sources([f])
        ]
        origin = self.model.outputs if self.model.backend else self.model.formulas
        self.is_threshold = self.swept not in self.model.sources(sources.intersection(origin))
        self.redone = self.redone if self.is_threshold else []
        needed = self.condition.names.union(*(self.model.formulas[name].names for name in self.redone))
        self.kept = sorted(needed.intersection(self.sample).difference(self.joint.constants, self.redone))
        if self.swept in needed and not self.is_threshold:  # each run is then judged at its own value
            self.kept.append(self.swept)

    @cached_property
    def sample_x(self) -> np.ndarray:
        return np.column_stack([self.sample[name] for name in self.joint.names])


class Margin:
    """g(u), negative where the structure fails and NaN where the model has no value."""

    def __init__(self, problem: Problem, value: float | None = None) -> None:
        self.problem, self.joint, self.condition = problem, problem.joint, problem.condition
        self.dimension, self.target_cov = problem.joint.dimension, problem.spec.target_cov
        self._changed = {}
        if problem.swept is not None and value is not None and value != self.joint.constants[problem.swept]:
            self._changed = {problem.swept: np.float64(value)}
        self._constants = {name: np.float64(c) for name, c in self.joint.constants.items()} | self._changed
        self.value = value if self._changed else None  # of the swept constant; None at the study's own
        self.key = (
            None if problem.is_threshold else self.value
        )  # margins that share it can judge each other's runs

    @property
    def left(self) -> int:
        """Model calls still allowed."""
        return self.problem.ceiling - self.problem.calls

    @contextmanager
    def allowance(self, calls: float) -> Iterator[None]:
        ceiling = self.problem.ceiling
        self.problem.ceiling = min(ceiling, self.problem.calls + int(calls))
        try:
            yield
        finally:
            self.problem.ceiling = ceiling

    def __call__(self, u: np.ndarray) -> np.ndarray:
        return self.judge(self.observe(u))

    def observe(self, u: np.ndarray) -> Observed:
        return self.observe_at(self.joint.physical(self.joint.correlated(u)))

    def observe_at(self, x: np.ndarray) -> Observed:
        """Run the model. Every call of every method passes through here."""
        problem, size = self.problem, len(x)
        if size > self.left:
            raise OutOfCalls
        values = self.joint.columns(x)
        if self.key is not None:
            values |= {name: np.broadcast_to(value, size) for name, value in self._changed.items()}
        if problem.needs_model:
            runs = problem.model.run(
                values, lambda done, remark: problem.advance(problem.calls + done, remark), self.left - size
            )
            values |= runs.responses
            if (
                self.key is None
                and problem.model.backend
                and sum(len(x) for x, _ in problem.seen) + size <= _SEEN
            ):
                defined = ~runs.failed
                problem.seen.append((x[defined], {name: y[defined] for name, y in runs.responses.items()}))
        problem.calls += runs.raw.calls if problem.needs_model else size
        problem.advance(problem.calls, "")
        return Observed({name: np.array(values[name]) for name in problem.kept}, size)

    def judge(self, observed: Observed) -> np.ndarray:
        return self.condition.combine(self.components(observed))

    def components(self, observed: Observed) -> np.ndarray:
        """Each comparison's margin. In a system they are in units of their own spread, so none hides another."""
        raw = self._raw(observed)
        if raw.shape[1] == 1:
            return raw
        with np.errstate(all="ignore"):
            return np.where(
                raw < 0, np.minimum(raw / self._spreads, -1e-300), np.minimum(raw / self._spreads, 1e300)
            )

    def _raw(self, observed: Observed) -> np.ndarray:
        values = {**self._constants, **observed.columns}
        values |= self.problem.model.derive(values, self.problem.redone, observed.size)
        return self.condition.components(values, observed.size)

    @cached_property
    def nominal_sample(self) -> Observed:
        """The study's sample as it was run, at the constant's own value."""
        sample = self.problem.sample
        return Observed({name: sample[name] for name in self.problem.kept}, len(self.problem.sample_x))

    @cached_property
    def sample(self) -> Observed:
        """The study's sample; run again if this margin changes a constant that the model reads."""
        return self.nominal_sample if self.key is None else self.observe_at(self.problem.sample_x)

    @cached_property
    def _spreads(self) -> np.ndarray:
        spreads = []
        for column in self._raw(self.nominal_sample).T:
            known = column[~np.isnan(column)]
            sizes = (
                (np.ptp(np.quantile(known, [0.16, 0.84])) / 2, np.ptp(known), abs(known[0]))
                if known.size
                else ()
            )
            spreads.append(next((size for size in sizes if size > 1e-200), 1.0))
        return np.array(spreads)
