"""What can be said about a case's responses, and whether the model or a surrogate says it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict

import numpy as np

from freetlike.analysis import global_sensitivity, refinement
from freetlike.analysis.correlations import sample_sensitivity
from freetlike.analysis.evaluation import Direct
from freetlike.analysis.refinement import Refinement
from freetlike.analysis.statistics import describe
from freetlike.errors import Notice, listing
from freetlike.pipeline.plan import Plan
from freetlike.progress import Progress
from freetlike.reliability.margin import CHEAP_CALLS
from freetlike.response.model import Model, Runs
from freetlike.results import recording
from freetlike.results.records import ResponseRecord
from freetlike.sampling.points import SobolStream
from freetlike.sampling.serial_blas import serial_blas
from freetlike.surrogate.emulator import MOST_RUNS
from freetlike.surrogate.stand_in import FEWEST_RUNS, POOR_FIT, StandIn

_GOOD_FIT = 0.999  # of Q²: further runs would not change an index
_MOST_FAILED = (
    0.1  # beyond this share of failed runs, a surrogate would invent a region where the model has no value
)


class ResponseAnalysis:
    def __init__(self, plan: Plan, x: np.ndarray, runs: Runs, model: Model, progress: Progress) -> None:
        self._plan, self._joint, self._model, self._progress = plan, plan.joint, model, progress
        self._x, self._failed = x[~runs.failed], runs.failed
        self._y = {name: column[~runs.failed] for name, column in runs.responses.items()}
        self._stand_in: StandIn | None = None
        self._calls, self._source = 0, ""
        self.notices: list[Notice] = []

    @serial_blas()
    def records(self, spent: int) -> dict[str, ResponseRecord]:
        """`spent` is the most runs that a limit state has used; refinement takes what that leaves of its default."""
        if not self._y:
            return {}
        indices = self._indices()
        refined = self._refined(spent)
        records = {}
        for name, y in self._y.items():
            advice = refinement.advice(refined[name], len(self._failed), cheap=not self._model.per_run)
            records[name] = ResponseRecord(
                **asdict(describe(y)),
                sensitivity=recording.sensitivity_record(
                    self._joint.names,
                    sample_sensitivity(self._x, y),
                    indices.get(name, {}),
                    self._source,
                    self._calls,
                ),
                refined=recording.refined_record(refined[name], advice),
                unit=self._plan.case.model.units.get(name, ""),
                surrogate_q2=self._stand_in.q2(name) if self._stand_in else None,
            )
        return records

    def _surrogate(self) -> StandIn | None:
        if self._stand_in is None and len(self._x) >= FEWEST_RUNS:
            rows = slice(MOST_RUNS)
            self._fit(
                self._joint.normal_scores(self._x[rows]), {name: y[rows] for name, y in self._y.items()}
            )
        return self._stand_in

    def _fit(self, z: np.ndarray, y: dict[str, np.ndarray]) -> None:
        with self._progress.stage(f"{self._plan.prefix}fitting a surrogate"):
            seed = int(self._plan.stream("surrogate").integers(2**62))
            self._stand_in = StandIn(self._joint, self._model, z, y, seed)

    def _fits_below(self, q2: float) -> list[str]:
        stand_in = self._surrogate()
        return [name for name in self._y if stand_in is None or stand_in.q2(name) < q2]

    @contextmanager
    def _direct(self, purpose: str, budget: int) -> Iterator[Direct]:
        with self._progress.stage(self._plan.prefix + purpose, budget) as advance:
            yield (direct := Direct(self._joint, self._model, budget, advance))
        if direct.undefined:
            message = (
                f"{direct.undefined:,} of the {direct.points:,} further runs for the {purpose} have no value. "
                "The result describes the others only, and may be biased."
            )
            self.notices.append(Notice("failed-runs", message))

    def _refined(self, spent: int) -> dict[str, Refinement]:
        case, joint, rng = self._plan.case, self._joint, self._plan.stream("refinement")
        points = refinement.points_wanted(joint.dimension)
        budget = points
        if self._model.backend is not None:
            # Whoever caps the calls to their function does not expect a hundred thousand more.
            caps = [case.sensitivity.max_calls, *(state.max_calls for state in case.limit_states.values())]
            capped = any(cap is not None for cap in caps)
            budget = 0 if capped or self._model.per_run else min(4 * points, CHEAP_CALLS - spent)
        found: dict[str, Refinement] = {}
        if budget >= refinement.FEWEST_POINTS:
            with self._direct("refined statistics", budget) as direct:
                found = refinement.from_model(direct, joint, min(points, budget), rng)
        elif gaining := self._gaining():
            assert self._stand_in is not None
            with self._progress.stage(f"{self._plan.prefix}refined statistics"):
                found = refinement.from_surrogate(self._stand_in, joint, rng)
            found = {name: found[name] for name in gaining}
        return {name: _sharper(refinement.from_sample(y), found.get(name)) for name, y in self._y.items()}

    def _gaining(self) -> list[str]:
        """The responses that a surrogate knows better than the sample does."""
        if len(self._x) > 4 * MOST_RUNS or self._failed.mean() > _MOST_FAILED:
            return []
        stand_in = self._surrogate()
        return [name for name in self._y if stand_in and stand_in.q2(name) >= refinement.GAINING_FIT]

    def _indices(self) -> global_sensitivity.Found:
        spec, joint, model = self._plan.case.sensitivity, self._joint, self._model
        if not spec.methods:
            return {}
        self.notices += global_sensitivity.dependence_notices(spec.methods, joint)
        default = (
            0 if model.per_run else max(CHEAP_CALLS, global_sensitivity.fewest_calls(spec.methods, joint))
        )
        budget = (default if spec.max_calls is None else spec.max_calls) * model.can_run

        def stream(method: str) -> np.random.Generator:
            return self._plan.stream("sensitivity", method)

        affordable = budget >= global_sensitivity.fewest_calls(spec.methods, joint)
        if affordable and (
            not model.per_run or set(spec.methods) == {"morris"} or self._fits_below(POOR_FIT)
        ):
            with self._direct("sensitivity indices", budget) as direct:
                found = global_sensitivity.on_model(spec.methods, direct, joint, stream)
            self._calls, self._source = direct.calls, "model"
            return found
        self._teach(budget)
        more = (
            "Use a larger sample" + ", or allow more runs with max_calls under [sensitivity]" * model.can_run
        )
        if (stand_in := self._surrogate()) is None:
            message = (
                f"There are no {listing(spec.methods)} indices: a surrogate needs {FEWEST_RUNS} runs. {more}."
            )
            self.notices.append(Notice("poor-fit", message))
            return {}
        if poor := self._fits_below(POOR_FIT):
            fits = listing(f"{name} (Q² = {stand_in.q2(name):.2f})" for name in poor)
            message = (
                f"The surrogate predicts {fits} poorly, so the sensitivity indices are rough at best. {more}."
            )
            self.notices.append(Notice("poor-fit", message))
        self._source = "surrogate"
        with self._progress.stage(f"{self._plan.prefix}sensitivity indices"):
            return global_sensitivity.on_surrogate(spec.methods, stand_in, joint, stream)

    def _teach(self, budget: int) -> None:
        """Double the surrogate's runs until it fits well or the budget is spent."""
        joint, z, y = self._joint, self._joint.normal_scores(self._x[:MOST_RUNS]), self._y
        budget = min(budget, MOST_RUNS - len(z))
        if budget <= 0:
            return
        points = SobolStream(joint.dimension, self._plan.stream("sensitivity", "surrogate"))
        with self._direct("sensitivity indices", budget) as direct:
            while direct.left and self._fits_below(_GOOD_FIT):
                new = joint.correlated(points.normal(min(direct.left, max(len(z), 16))))
                found = direct(new)
                defined = np.isfinite(next(iter(found.values()))[:, 0])
                z = np.vstack([z, joint.normal_scores(joint.physical(new))[defined]])
                y = {name: np.append(column, found[name][defined, 0]) for name, column in y.items()}
                if len(z) >= FEWEST_RUNS:
                    self._fit(z, y)
        self._calls = direct.calls


def _sharper(own: Refinement, other: Refinement | None) -> Refinement:
    if other is None or not np.isfinite(other.reach[:2]).all():
        return own
    wider = other.reach[:2] > own.reach[:2]
    # A wide interval from the model itself is news: it has met extremes that the sample missed.
    return own if other.source == "surrogate" and wider.any() else other
