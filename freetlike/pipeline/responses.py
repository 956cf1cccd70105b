"""What can be said about a case's responses, and whether the model or a surrogate says it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict

import numpy as np

from freetlike.analysis.doubts import advice, refinement_notices, surrogate_notices
from freetlike.analysis.evaluation import Direct
from freetlike.analysis.sensitivity import global_sensitivity
from freetlike.analysis.sensitivity.correlations import sample_sensitivities
from freetlike.analysis.statistics import refinement
from freetlike.analysis.statistics.moments import describe
from freetlike.analysis.statistics.refinement import Refinement
from freetlike.analysis.understudy import Known, Understudy
from freetlike.errors import Notice
from freetlike.pipeline.plan import Plan
from freetlike.progress import Progress
from freetlike.reliability.limit_state.margin import CHEAP_CALLS
from freetlike.response.model import Model, Runs
from freetlike.results import recording
from freetlike.results.records import ResponseRecord
from freetlike.sampling.serial_blas import serial_blas
from freetlike.surrogate.emulator import MOST_RUNS
from freetlike.surrogate.stand_in import POOR_FIT

_MOST_FAILED = 0.1  # beyond this share, a surrogate would invent a region where the model has no value


class ResponseAnalysis:
    def __init__(
        self, plan: Plan, x: np.ndarray, runs: Runs, others: list[Known], model: Model, progress: Progress
    ) -> None:
        """`others` are runs that limit states have made."""
        self._plan, self._joint, self._model, self._progress = plan, plan.joint, model, progress
        self._x, self._failed = x[~runs.failed], runs.failed
        self._y = {name: column[~runs.failed] for name, column in runs.responses.items()}
        seed = int(plan.stream("surrogate").integers(2**62))
        self._understudy = Understudy(plan.joint, model, Known(self._x, self._y), others, seed)
        self._calls, self._source = 0, ""
        self.notices: list[Notice] = []

    @serial_blas()
    def records(self, spent: int) -> dict[str, ResponseRecord]:
        """`spent` is the most runs that a limit state has used; refinement takes what that leaves of its default."""
        if not self._y:
            return {}
        indices = self._indices()
        refined = self._refined(spent)
        stand_in, records = self._understudy.fitted, {}
        self.notices += refinement_notices(refined)
        if self._failed.any() and "surrogate" in {
            self._source,
            *(found.source for found in refined.values()),
        }:
            message = (
                "Results from the surrogate fill in the failed runs, as if the model had a value everywhere."
            )
            self.notices.append(Notice("failed-runs", message))
        with self._progress.stage(f"{self._plan.prefix}sensitivities of the sample", 1) as advance:
            of_sample = sample_sensitivities(self._x, self._y, advance)
        for name, y in self._y.items():
            free, unit = of_sample[name], self._plan.case.model.units.get(name, "")
            records[name] = ResponseRecord(
                **asdict(describe(y)),
                sensitivity=recording.sensitivity_record(
                    self._joint.names, free, indices.get(name, {}), self._source, self._calls
                ),
                refined=recording.refined_record(
                    refined[name], advice(refined[name], len(self._failed), self._model)
                ),
                unit=unit,
                surrogate_q2=stand_in.q2(name) if stand_in else None,
            )
        return records

    @contextmanager
    def _direct(self, purpose: str, budget: int) -> Iterator[Direct]:
        with self._progress.stage(self._plan.prefix + purpose, budget) as advance:
            yield (direct := Direct(self._joint, self._model, budget, advance))
        if direct.undefined:
            message = (
                f"{direct.undefined:,} of the {direct.points:,} further runs for the {purpose} have no value. "
                "They are left out, so the result may be biased."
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
        own = {name: refinement.from_sample(y) for name, y in self._y.items()}
        found: dict[str, Refinement] = {}
        if budget >= refinement.FEWEST_POINTS:
            with self._direct("refined statistics", budget) as direct:
                found = refinement.from_model(direct, joint, min(points, budget), rng)
        elif len(self._x) <= 4 * MOST_RUNS and self._failed.mean() <= _MOST_FAILED:
            with self._progress.stage(f"{self._plan.prefix}refined statistics"):
                found = self._from_surrogate(own, rng)
        return {name: _sharper(own[name], found.get(name)) for name in own}

    def _from_surrogate(self, own: dict[str, Refinement], rng: np.random.Generator) -> dict[str, Refinement]:
        """Of the responses that it knows better than the sample does, and those that other runs cast doubt on."""
        if (stand_in := self._understudy.stand_in()) is None:
            return {}
        gaining = [
            name for name in self._y if stand_in.q2(name) >= refinement.GAINING_FIT and not stand_in.blind
        ]
        found = refinement.from_surrogate(stand_in, self._joint, rng) if gaining else {}
        found = {name: found[name] for name in gaining}
        for name in self._understudy.missed.keys() - found.keys():
            found[name] = refinement.contradicted(own[name], *self._understudy.missed[name])
        return found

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

        understudy = self._understudy
        affordable = budget >= global_sensitivity.fewest_calls(spec.methods, joint)
        if affordable and (
            not model.per_run or set(spec.methods) == {"morris"} or understudy.fits_below(POOR_FIT)
        ):
            with self._direct("sensitivity indices", budget) as direct:
                found = global_sensitivity.on_model(spec.methods, direct, joint, stream)
            self._calls, self._source = direct.calls, "model"
            return found
        if (budget := min(budget, MOST_RUNS - len(self._x))) > 0:
            with self._direct("surrogate", budget) as direct:
                understudy.teach(direct, stream("surrogate"))
            self._calls = direct.calls
        with self._progress.stage(f"{self._plan.prefix}sensitivity indices"):
            stand_in = understudy.stand_in()
            self.notices += surrogate_notices(stand_in, model)
            if stand_in is None:
                return {}
            self._source = "surrogate"
            return global_sensitivity.on_surrogate(spec.methods, stand_in, joint, stream)


def _sharper(own: Refinement, other: Refinement | None) -> Refinement:
    if other is None or not np.isfinite(other.values[:2]).all():
        return own
    # A wide interval from the model itself is news: it has met extremes that the sample missed.
    wider = (other.reach[:2] > own.reach[:2]) | np.isnan(other.reach[:2])
    return own if other.source == "surrogate" and wider.any() else other
