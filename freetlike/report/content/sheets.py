"""Every result as rows of plain values, at full precision."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest
from typing import Any

from freetlike.report.content import along, answers, design_points, evidence
from freetlike.report.content.input_table import bounds_of
from freetlike.results.records import (
    QUANTILES,
    BandRecord,
    LimitStateRecord,
    ProbabilityRecord,
    Results,
    arrays_of,
    columns_of,
)

Rows = Iterator[Sequence[Any]]  # the header comes first

_FROM_SAMPLE = ("spearman", "kendall", "pearson", "src", "prcc")
_MEASURES = (*_FROM_SAMPLE, "sobol_first", "sobol_total", "shapley", "morris")
_MOST_PAIRED = 300  # variables; the rows of all their pairs take seconds to write, and those of 2,000 minutes
_PROBABILITY = ("pf", "pf low", "pf high", "beta", "reliable", "doubt")
_QUANTILES = tuple(f"quantile {q}" for q in QUANTILES)
_MOST_POINTS = 200_000  # of a case's arrays; more would take minutes to write
_BAND = ("runs", "mean", "std", *_QUANTILES)
_OPEN = (None, None)


class Remark(list[Any]):
    """A row that says what a sheet leaves out of a case."""


def result_sheets(results: Results) -> dict[str, Rows]:
    return {
        "Summary": _summary(results),
        **(
            {"Fractiles": _fractiles(results)}
            if any(case.fractiles for case in results.cases.values())
            else {}
        ),
        **(_evidence_sheets(results) if evidence.by_case(results) else {}),
        "Warnings": _warnings(results),
        "Variables": _variables(results),
        "Responses": _responses(results),
        "Sensitivities": _sensitivities(results),
        "Limit states": _limit_states(results),
        "Design points": _design_points(results),
        "Curves": _curves(results),
        **({"Along": _along(results)} if _has_along(results) else {}),
        "Correlation": _correlation(results),
        **({"Curve bands": _bands(results)} if any(c.curves for c in results.cases.values()) else {}),
        **(_array_sheets(results) if any(c.arrays for c in results.cases.values()) else {}),
    }


def _probability(record: ProbabilityRecord) -> list[Any]:
    return [record.pf, *(record.interval or _OPEN), record.beta, record.reliable, record.doubt]


def _summary(results: Results) -> Rows:
    target = [
        "target beta",
        "verdict",
        "swept",
        "design value",
        "design low",
        "design high",
        "design reliable",
        "design doubt",
    ]
    yield ["case", "limit state", *_PROBABILITY, "method", "calls", *target, "failure"]
    for case, record in results.cases.items():
        for name, state in record.limit_states.items():
            design = [state.design_value, *(state.design_value_interval or _OPEN)]
            sound = None if state.design_value is None else answers.design_is_reliable(state)
            aim = [
                state.target_beta,
                answers.verdict(state),
                state.swept,
                *design,
                sound,
                state.design_value_doubt,
            ]
            yield [case, name, *_probability(state), state.method, state.calls, *aim, state.failure]
    yield []
    if _has_along(results):
        yield from _service_lives(results)
    if evidence.by_case(results):
        yield ["evidence", f"{evidence.opening(results)} The sheet Before and after has the priors."]
    yield ["title", results.title]
    yield ["description", results.description]
    yield ["warnings", sum(len(case.warnings) for case in results.cases.values())]
    yield ["seed", results.seed if abs(results.seed) < 1e15 else str(results.seed)]  # Excel keeps 15 digits
    yield ["version", results.version]
    yield ["command", results.provenance.command]
    yield ["study sha256", results.provenance.sha256]


def _fractiles(results: Results) -> Rows:
    own = ["of", "probability", "alpha", "beta", "value"]
    yield [
        "case",
        "fractile",
        "method",
        *own,
        "low",
        "high",
        "reliable",
        "doubt",
        "runs needed",
        "calls",
        "note",
    ]
    for case, record in results.cases.items():
        for name, found in record.fractiles.items():
            asked = [found.of, found.probability, found.alpha, found.beta]
            trust = [found.reliable, found.doubt, found.runs_needed]
            yield [
                case,
                name,
                found.method,
                *asked,
                found.value,
                *found.interval,
                *trust,
                found.calls,
                found.note,
            ]
            for method, other in found.estimates.items():
                trust = [other.reliable, "only a check", None]
                yield [case, name, method, *asked, other.value, *_OPEN, *trust, other.calls, other.note]


def _evidence_sheets(results: Results) -> dict[str, Rows]:
    return {
        "Evidence": _evidence(results),
        "Before and after": _priors(results),
        "Updated": _updated(results),
    }


def _evidence(results: Results) -> Rows:
    own, of_all = (
        ["holds", "measured", "value", "std", "description"],
        ["probability", "agreement", "reliable", "doubt"],
    )
    yield ["case", "evidence", *own, *(f"{key} of all" for key in of_all)]
    for case, record in evidence.by_case(results).items():
        for name, item in record.items.items():
            yield [
                case,
                name,
                *(getattr(item, key) for key in own),
                *(getattr(record, key) for key in of_all),
            ]


def _priors(results: Results) -> Rows:
    own = ["", " low", " high", " reliable"]
    yield [
        "case",
        "of",
        "result",
        "at",
        *(f"{when}{key}" for when in ("prior", "given evidence") for key in own),
    ]
    for case, record in results.cases.items():
        for name, state in record.limit_states.items():
            after = _answers(state)
            for key, before in _answers(state.prior).items() if state.prior else ():
                yield [case, name, *key, *before, *after.get(key, [])]
        for name, found in record.fractiles.items():
            if found.prior:
                both = (cell for f in (found.prior, found) for cell in (f.value, *f.interval, f.reliable))
                yield [case, name, "fractile", None, *both]


def _answers(state: LimitStateRecord) -> dict[tuple[str, float | None], list[Any]]:
    points: list[tuple[float | None, ProbabilityRecord]] = [(None, state)]
    points += [(point.value, point) for point in (*state.curve, *state.along)]
    found = {("pf", at): [p.pf, *(p.interval or _OPEN), p.reliable] for at, p in points}
    if state.swept and state.target_beta is not None:
        ends = state.design_value_interval or _OPEN
        found["design value", None] = [state.design_value, *ends, answers.design_is_reliable(state)]
    if state.service_life_crossing:
        ends = state.service_life_interval or _OPEN
        found["service life", None] = [state.service_life, *ends, not state.service_life_doubt]
    return found


def _updated(results: Results) -> Rows:
    updated = [f"updated {key}" for key in ("mean", "std", *_QUANTILES)]
    yield ["case", "quantity", "unit", "point", "prior mean", "prior std", *updated, "source", "reliable"]
    for case, record in results.cases.items():
        quantities: dict[str, evidence.Quantity] = {**record.variables, **record.responses}
        for name, own in quantities.items():
            if after := own.updated:
                numbers = [
                    *evidence.prior_moments(own),
                    after.mean,
                    after.std,
                    *map(after.quantiles.get, QUANTILES),
                ]
                yield [case, name, own.unit, None, *numbers, after.source, after.reliable]
        for name, array in record.arrays.items():
            if band := array.updated:
                for point, (*prior, row) in enumerate(
                    zip(array.mean, array.std, _band_rows(band), strict=False)
                ):
                    yield [case, name, array.unit, point, *prior, *row[1:], band.source, band.reliable]


def _warnings(results: Results) -> Rows:
    yield ["case", "code", "message"]
    for case, record in results.cases.items():
        yield from ([case, warning.code, warning.message] for warning in record.warnings)


def _variables(results: Results) -> Rows:
    parent = ["lower", "upper", "parent mean", "parent std"]
    yield [
        "case",
        "variable",
        "unit",
        "distribution",
        "mean",
        "std",
        *_QUANTILES,
        *parent,
        "description",
        "note",
    ]
    for case, record in results.cases.items():
        for name, x in record.variables.items():
            cut = x.truncation
            limits = [*bounds_of(x), *((cut.parent_mean, cut.parent_std) if cut else _OPEN)]
            numbers = [x.mean, x.std, *map(x.quantiles.get, QUANTILES), *limits]
            yield [case, name, x.unit, x.distribution, *numbers, x.description, x.note]


def _responses(results: Results) -> Rows:
    own = ["mean", "std", "cov", "skewness", "kurtosis", "min", "max"]
    refined = ["source", "mean", "mean low", "mean high", "std", "std low", "std high", *_QUANTILES]
    sharper = [*(f"refined {name}" for name in refined), "advice"]
    yield ["case", "response", "unit", "failed runs", *own, *_QUANTILES, "surrogate q2", *sharper]
    for case, record in results.cases.items():
        for name, y in record.responses.items():
            row = [
                case,
                name,
                y.unit,
                answers.missing_runs(results, case, name),
                *(getattr(y, field) for field in own),
            ]
            row += [*map(y.quantiles.get, QUANTILES), y.surrogate_q2]
            if r := y.refined:
                row += [r.source, r.mean, *r.mean_interval, r.std, *r.std_interval]
                row += [*map(r.quantiles.get, QUANTILES), r.advice]
            yield row


def _sensitivities(results: Results) -> Rows:
    yield ["case", "response", "measure", "variable", "value", "low", "high", "within noise", "source"]
    for case, record in results.cases.items():
        for name, response in record.responses.items():
            found = response.sensitivity
            for measure in _MEASURES:
                source = "sample" if measure in _FROM_SAMPLE else found.source
                for variable, value in (getattr(found, measure) or {}).items():
                    interval = found.intervals.get(measure, {}).get(variable, _OPEN)
                    noise = found.noise if measure == "spearman" else None
                    noisy = None if noise is None or value is None else answers.is_noise(value, noise)
                    yield [case, name, measure, variable, value, *interval, noisy, source]


def _limit_states(results: Results) -> Rows:
    yield ["case", "limit state", "method", *_PROBABILITY, "calls", "note"]
    for case, record in results.cases.items():
        for name, state in record.limit_states.items():
            for method, estimate in state.estimates.items():
                yield [case, name, method, *_probability(estimate), estimate.calls, estimate.note]


def _design_points(results: Results) -> Rows:
    own = ["variable", "design point", "alpha", "partial factor", "reliable"]
    yield ["case", "limit state", "method", *own, "swept", "at value"]
    for case, record in results.cases.items():
        for name, state in record.limit_states.items():
            for point in design_points.every(record, state):
                parts = [point.values, point.alpha, point.partial_factors]
                for variable in parts[0] | parts[1]:
                    numbers = (part.get(variable) for part in parts)
                    yield [
                        case,
                        name,
                        point.method,
                        variable,
                        *numbers,
                        point.reliable,
                        state.swept,
                        point.at,
                    ]


def _curves(results: Results) -> Rows:
    yield ["case", "limit state", "swept", "value", *_PROBABILITY]
    for case, record in results.cases.items():
        for name, state in record.limit_states.items():
            yield from ([case, name, state.swept, point.value, *_probability(point)] for point in state.curve)


def _has_along(results: Results) -> bool:
    return any(state.along for case in results.cases.values() for state in case.limit_states.values())


def _along(results: Results) -> Rows:
    yield ["case", "limit state", "axis", "unit", "value", *_PROBABILITY, "rate", "rate low", "rate high"]
    for case, record in results.cases.items():
        for name, state in record.limit_states.items():
            for point in state.along:
                place = state.along_axis, state.along_unit, point.value
                yield [case, name, *place, *_probability(point), point.rate, *(point.rate_interval or _OPEN)]


def _service_lives(results: Results) -> Rows:
    rows = [
        [
            *(case, name, state.service_life, *(state.service_life_interval or _OPEN), state.along_unit),
            *(not state.service_life_doubt, state.service_life_doubt, along.statement(state)),
        ]
        for case, record in results.cases.items()
        for name, state in record.limit_states.items()
        if state.service_life_crossing
    ]
    if rows:
        yield ["case", "limit state", "service life", "low", "high", "unit", "reliable", "doubt", "in words"]
        yield from [*rows, []]


def _band_rows(band: BandRecord) -> Rows:
    return zip(band.runs, band.mean, band.std, *(band.quantiles[q] for q in QUANTILES), strict=True)


def _bands(results: Results) -> Rows:
    yield ["case", "curve", "x response", "y response", "x", *_BAND]
    for case, record in results.cases.items():
        for name, curve in record.curves.items():
            for x, row in zip(curve.x, _band_rows(curve), strict=True):
                yield [case, name, curve.x_response, curve.y_response, x, *row]


def _array_sheets(results: Results) -> dict[str, Rows]:
    return {"Arrays": _arrays(results), "Array runs": _array_runs(results)}


def _arrays(results: Results) -> Rows:
    yield ["case", "array", "unit", "point", *_BAND, "coordinates"]
    for case, record in results.cases.items():
        for name, array in record.arrays.items():
            for point, (row, at) in enumerate(zip(_band_rows(array), array.coordinates, strict=True)):
                place = ", ".join(map(repr, at)) if isinstance(at, list) else at
                yield [case, name, array.unit, point, *row, place if array.axis else None]


def _array_runs(results: Results) -> Rows:
    names = list(dict.fromkeys(name for record in results.cases.values() for name in record.arrays))
    yield ["case", "run", "point", *names]
    for case, record in results.cases.items():
        arrays = arrays_of(results, case)
        if sum(array.counts.sum() for array in arrays.values()) > _MOST_POINTS:
            yield Remark([case, f"Too many points for a sheet; they are in {record.arrays_file}."])
            continue
        for row in range(record.sample.size):
            columns: list[list[float]] = [
                arrays[name].run(row).ravel().tolist() if name in arrays else [] for name in names
            ]
            yield from ([case, row + 1, point, *cells] for point, cells in enumerate(zip_longest(*columns)))


def _correlation(results: Results) -> Rows:
    yield ["case", "measure", "variable 1", "variable 2", "target", "achieved"]
    for case, record in results.cases.items():
        found = record.sample.correlation
        every = len(found.variables) <= _MOST_PAIRED
        if not every:
            yield Remark([case, found.measure, "Pairs with a target of 0 are in results.json only."])
        for i, one in enumerate(found.variables):
            for j in range(i + 1, len(found.variables)):
                if every or found.target[i][j]:
                    yield [
                        case,
                        found.measure,
                        one,
                        found.variables[j],
                        found.target[i][j],
                        found.achieved[i][j],
                    ]


def sample_rows(results: Results, case: str) -> Rows:
    columns = columns_of(results, case)
    yield list(columns)
    block = 10_000
    for start in range(0, results.cases[case].sample.size, block):
        parts: Iterable[list[float]] = (column[start : start + block].tolist() for column in columns.values())
        yield from zip(*parts, strict=True)
