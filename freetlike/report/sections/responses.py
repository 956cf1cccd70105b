"""The distribution of each response, and how well the runs pin it down."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from freetlike.report import answers, cases, digits
from freetlike.report.blocks import Block, Heading, Paragraph, Picture, Table
from freetlike.report.plots import responses as plots
from freetlike.report.plots.sample import too_large, varies
from freetlike.report.sections.common import MOST_DETAILED, MOST_ROWS, in_case, left_out, overlaid
from freetlike.report.text import sentence, which_cases, with_unit
from freetlike.results.records import ResponseRecord, Results, columns_of

Responses = dict[str, dict[str, ResponseRecord]]  # by name, then by case
_FAILED = " † Failed runs are left out."


def section(results: Results) -> Iterator[Block]:
    responses = cases.responses(results)
    if not responses:
        return
    yield Heading("Responses")
    yield _sample_statistics(results, responses)
    yield from left_out(responses, "responses")
    for name, by_case in cases.first(responses, MOST_DETAILED).items():
        unit = cases.head(by_case).unit
        samples = {case: columns_of(results, case)[name] for case, y in by_case.items() if y.unit == unit}
        if drawable := {case: values for case, values in samples.items() if varies(values)}:
            shown, looks, rest = overlaid(results, drawable)
            draw = partial(plots.distribution, with_unit(name, unit), shown, looks)
            yield Picture(f"distribution-{name}", draw, f"Distribution of {name} in the sample.{rest}")
            if not cases.ranked(y.sensitivity.spearman for y in by_case.values()):
                yield _unranked(results, name, next(iter(drawable)))
        elif any(map(too_large, samples.values())):
            yield Paragraph(f"{name} has values beyond 1×10³⁰⁰, too large to draw. Check the model.", "alert")
        else:
            yield Paragraph(f"{name} does not vary over the runs, so it has no distribution to draw.")
    yield from _refined(results, responses)


def _unranked(results: Results, name: str, case: str) -> Picture:
    """With too few runs for a sensitivity, the runs themselves are all there is to show."""
    record = results.cases[case]
    inputs = [x for x, variable in record.variables.items() if variable.distribution != "constant"][:4]
    draw = partial(plots.against_inputs, record, columns_of(results, case), name, inputs)
    return Picture(f"scatter-{name}", draw, f"{name} against its first inputs{in_case(results, case)}.")


def _sample_statistics(results: Results, responses: Responses) -> Table:
    rows = [
        [
            with_unit(name, y.unit),
            cases.label(results, case),
            digits.marked(digits.on_scale(y.mean, y.std), not results.cases[case].runs.failed),
            digits.significant(y.std),
            digits.fixed(y.skewness),
            digits.fixed(y.kurtosis),
            *(answers.sample_value(y, value) for value in (y.min, y.quantiles.get("0.5"), y.max)),
        ]
        for name, by_case in responses.items()
        for case, y in by_case.items()
    ]
    header = ["Response", "Case", "Mean", "Std", "Skewness", "Kurtosis", "Min", "Median", "Max"]
    note = "Kurtosis is the excess over a normal distribution's." * any(row[5] != digits.NONE for row in rows)
    note += _FAILED * any(row[2].endswith(digits.DOUBT) for row in rows)
    return Table(header, rows, "Statistics of the sample itself.", note).compact().grouped().cut(MOST_ROWS)


def _refined(results: Results, responses: Responses) -> Iterator[Block]:
    moments, quantiles, advice = [], [], []
    for name, by_case in responses.items():
        for case, y in by_case.items():
            if (r := y.refined) is None:
                continue
            start = [with_unit(name, y.unit), cases.label(results, case)]
            source = f"{r.source}, {r.calls:,} runs" if r.calls and r.source == "model" else r.source
            mean = digits.marked(digits.within(r.mean, r.mean_interval), not results.cases[case].runs.failed)
            std = [digits.within(r.std, r.std_interval), digits.span(r.std, r.std_interval)]
            fit = digits.fixed(y.surrogate_q2, 3)
            moments.append([*start, mean, digits.span(r.mean, r.mean_interval), *std, source, fit])
            quantiles.append([*start, *(_quantile(y, q) for q in ("0.01", "0.05", "0.5", "0.95", "0.99"))])
            advice.append((name, r.advice, case))
    if not moments:
        return
    yield Heading("Accuracy: are more runs needed?", 2)
    said = cases.gather(((name, text), case) for name, text, case in advice if text)
    for (name, text), names in list(said.items())[:24]:
        where = which_cases(names, responses[name])
        yield Paragraph(
            sentence(text),
            "opening" if len(said) < 4 else "plain",
            f"{name}, {where}:" if where else f"{name}:",
        )
    if len(said) > 24:
        yield Paragraph("The advice for the rest is in results.json.", "note")
    header = ["Response", "Case", "Mean", "95% interval", "Std", "95% interval", "From", "Q²"]
    note = "Q² is the share of the variance that the surrogate explains in runs it was not fitted to."
    note *= any(row[-1] != digits.NONE for row in moments)
    note += _FAILED * any(row[2].endswith(digits.DOUBT) for row in moments)
    yield (
        Table(header, moments, "Refined mean and standard deviation.", note)
        .compact()
        .grouped()
        .cut(MOST_ROWS)
    )
    header = ["Response", "Case", "1%", "5%", "Median", "95%", "99%"]
    if any(cell != digits.NONE for row in quantiles for cell in row[2:]):
        note = "± reaches the farther end of the 95% interval." * any("+/-" in row[4] for row in quantiles)
        if any(cell.endswith(digits.DOUBT) for row in quantiles for cell in row[2:]):
            note += " † The runs are too few to bound this quantile on both sides."
        yield Table(header, quantiles, "Refined quantiles.", note).compact().grouped().cut(MOST_ROWS)


def _quantile(response: ResponseRecord, level: str) -> digits.Number:
    assert response.refined is not None
    value, interval = response.refined.quantiles.get(level), response.refined.quantile_intervals.get(level)
    if interval is None:
        return digits.on_scale(value, response.refined.std)
    return digits.plus_minus(value, interval)
