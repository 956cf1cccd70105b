"""Turns what each part found into the records of results.json."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import numpy as np

from freetlike.analysis.curves import Band, Bundle, array_band
from freetlike.analysis.notices import Advice
from freetlike.analysis.sensitivity.correlations import SampleSensitivity
from freetlike.analysis.sensitivity.indices import Indices
from freetlike.analysis.statistics.moments import PROBABILITIES
from freetlike.analysis.statistics.refinement import Refinement
from freetlike.formula import Array
from freetlike.inputs.fields.field import Field
from freetlike.inputs.fields.lags import lags_of
from freetlike.inputs.joint import Columns, JointModel
from freetlike.inputs.marginals.marginal import Continuous, Discrete, Marginal
from freetlike.inputs.variables.variable import Input
from freetlike.reliability.along.course import Course
from freetlike.reliability.assessment import Assessment
from freetlike.reliability.estimate import Estimate
from freetlike.reliability.fractiles.shortcuts import Shortcut
from freetlike.reliability.limit_state.problem import Aim
from freetlike.response.model import Runs
from freetlike.results import records
from freetlike.sampling.sample import Sample
from freetlike.study.schema import Curve, Fractile, LimitState

_FAILURES_SHOWN = 100
_SHAPE_POINTS = 80


def variable_records(joint: JointModel, sample: Columns | None = None) -> dict[str, records.VariableRecord]:
    found = {name: variable_record(variable) for name, variable in joint.inputs.items()}
    for name, variable in joint.inputs.items():
        if (over := variable.spec.over) is not None:
            field, values = joint.fields.get(name), sample[name] if sample else None
            more = {"over": over, "points": len(joint.axes[over].points)}
            found[name] = found[name].model_copy(
                update=more | {"autocorrelation": _autocorrelation(field, values)}
            )
    return found


def _autocorrelation(field: Field | None, sample: Array | None) -> records.AutocorrelationRecord | None:
    if field is None or (own := field.autocorrelation) is None:
        return None
    curves: dict[str, Any] = {}
    if sample is not None:
        lags = lags_of(field)
        pairs = {key: getattr(lags, key) for key in ("distance", "target", "of_modes")}
        pairs["achieved"] = lags.of_sample(sample.values)
        curves = {key: lags.binned(values).tolist() for key, values in pairs.items()}
    return records.AutocorrelationRecord(
        model=own.model,
        length=list(own.lengths),
        scale_of_fluctuation=list(own.scales_of_fluctuation),
        unit=field.axis.unit,
        modes=field.size,
        variance_kept=min(1.0, field.kept.min()),
        mean_variance_kept=min(1.0, field.kept.mean()),
        **curves,
    )


def variable_record(variable: Input) -> records.VariableRecord:
    marginal, truncation = variable.marginal, None
    if isinstance(marginal, Marginal):
        std, values, shape = marginal.std, marginal.quantile(PROBABILITIES).tolist(), _shape(marginal)
    else:
        std, values, shape = 0.0, [marginal] * len(PROBABILITIES), None
    if isinstance(marginal, Continuous) and marginal.truncated:
        truncation = records.Truncation(
            lower=marginal.lower,
            upper=marginal.upper,
            parent_mean=marginal.parent_mean,
            parent_std=marginal.parent_std,
        )
    return records.VariableRecord(
        distribution=variable.family,
        mean=variable.mean,
        std=std,
        quantiles=dict(zip(records.QUANTILES, values, strict=True)),
        unit=variable.spec.unit,
        description=variable.spec.description,
        note=variable.note,
        bounds=(marginal.lower, marginal.upper) if isinstance(marginal, Continuous) else None,
        truncation=truncation,
        shape=shape,
    )


def _shape(marginal: Marginal) -> records.Shape:
    if isinstance(marginal, Discrete):
        x, y = (
            marginal.values[marginal.probabilities > 1e-6],
            marginal.probabilities[marginal.probabilities > 1e-6],
        )
        if len(x) > _SHAPE_POINTS:
            y, edges = np.histogram(x, _SHAPE_POINTS // 2, weights=y)
            x = (edges[1:] + edges[:-1]) / 2
    else:
        assert isinstance(marginal, Continuous)
        low, high = marginal.quantile([0.001, 0.999])
        beside_kinks = np.add.outer(marginal.kinks, [-1e-5 * (high - low), 1e-5 * (high - low)])
        x = np.union1d(np.linspace(low, high, _SHAPE_POINTS), beside_kinks)
        x, y = x[np.isfinite(density := marginal.density(x))], density[np.isfinite(density)]
    return records.Shape(
        discrete=isinstance(marginal, Discrete),
        x=[float(f"{v:.10g}") for v in x],
        y=[float(f"{v:.4g}") for v in y],
    )


def sample_record(sample: Sample, joint: JointModel, file: str, key: str) -> records.SampleRecord:
    correlation = records.CorrelationRecord(
        measure=joint.target.measure,
        variables=joint.names,
        target=joint.target.matrix.tolist(),
        achieved=sample.achieved.tolist(),
        rho_rms=sample.rho_rms,
        rho_max=sample.rho_max,
        control=sample.control,
        history=sample.history.tolist(),
    )
    fit = {
        name: records.KolmogorovSmirnov(statistic=d, p_value=p)
        for name, (d, p) in sample.goodness_of_fit.items()
    }
    return records.SampleRecord(
        method=sample.method,
        size=len(sample.values),
        file=file,
        correlation=correlation,
        goodness_of_fit=fit,
        note=sample.note,
        key=key,
    )


def runs_record(runs: Runs, inputs: Columns, folders: list[str | None], file: str) -> records.RunsRecord:
    rows = np.flatnonzero(runs.failed).tolist()
    failures = [
        records.FailedRun(
            run=row + 1, error=runs.error(row), inputs={name: x[row] for name, x in inputs.items()}
        )
        for row in rows[:_FAILURES_SHOWN]
    ]
    return records.RunsRecord(
        total=len(runs.failed),
        new=runs.new,
        failed=len(rows),
        failures=failures,
        folders=folders,
        folders_file=file if folders else None,
    )


def array_record(array: Array, unit: str) -> records.ArrayRecord:
    """Over several axes, a point has the coordinates of them all, and the last changes quickest."""
    band, sizes = array_band(array), array.values.shape[1:]
    places = np.unravel_index(np.arange(len(band.runs)), sizes)
    parts = [
        k if axis.coordinates is None else axis.coordinates[k]
        for axis, k in zip(array.axes, places, strict=True)
    ]
    return records.ArrayRecord(
        **band_fields(band),
        axis=" × ".join(axis.name for axis in array.axes) or None,
        coordinates=(parts[0] if len(parts) == 1 else np.column_stack(parts)).tolist(),
        unit=unit,
        directions=[
            f"{name} [{axis.unit}]" if axis.unit and "[" not in name else name
            for axis in array.axes
            for name in axis.columns or [axis.name]
            if name
        ],
    )


def curve_record(spec: Curve, bundle: Bundle) -> records.CurveRecord:
    return records.CurveRecord(
        **band_fields(bundle.band),
        x=bundle.x.tolist(),
        x_response=spec.x,
        y_response=spec.y,
        total=len(bundle.rows),
        turning=bundle.turning,
    )


def band_fields(band: Band) -> dict[str, Any]:
    quantiles = dict(zip(records.QUANTILES, band.quantiles.tolist(), strict=True))
    return {key: getattr(band, key).tolist() for key in ("runs", "mean", "std")} | {"quantiles": quantiles}


def refined_record(found: Refinement, advice: Advice) -> records.Refined:
    values, intervals = found.values.tolist(), list(zip(found.low.tolist(), found.high.tolist(), strict=True))
    return records.Refined(
        source=found.source,
        mean=values[0],
        std=values[1],
        quantiles=dict(zip(records.QUANTILES, values[2:], strict=True)),
        mean_interval=intervals[0],
        std_interval=intervals[1],
        quantile_intervals=dict(zip(records.QUANTILES, intervals[2:], strict=True)),
        calls=found.calls,
        advice=advice.text,
        enough_runs=advice.enough_runs,
    )


def sensitivity_record(
    names: list[str], free: SampleSensitivity, further: dict[str, Indices], source: str, calls: int
) -> records.SensitivityRecord:
    """`source` and `calls` are those of the `further` measures."""
    measures = {**free.measures, **further}
    values: dict[str, Any] = {
        key: dict(zip(names, m.values.tolist(), strict=True)) for key, m in measures.items()
    }
    intervals = {
        key: dict(zip(names, zip(m.low, m.high, strict=True), strict=True)) for key, m in measures.items()
    }
    return records.SensitivityRecord(
        **values,
        intervals=intervals,
        noise=free.noise,
        stand_ins=free.stand_ins,
        r_squared=free.r_squared,
        source=source or None,
        calls=calls,
    )


def limit_state_record(spec: LimitState, found: Assessment) -> records.LimitStateRecord:
    design = found.design_value
    point = design.design_point if design else None
    return records.LimitStateRecord(
        **_probability(found.headline),
        failure=spec.failure,
        description=spec.description,
        method=found.headline.method,
        calls=found.calls,
        estimates={method: _estimate(estimate) for method, estimate in found.estimates.items()},
        swept=next(iter(spec.sweep), None),
        curve=[records.CurvePoint(value=value, **_probability(estimate)) for value, estimate in found.curve],
        target_beta=spec.target_beta,
        design_value=design.value if design else None,
        design_value_interval=design.interval if design else None,
        design_value_doubt=str(design.doubt) if design and design.doubt else None,
        at_design_value=records.DesignPointRecord(
            design_point=dict(point.values),
            alpha=dict(point.alpha),
            partial_factors=dict(point.partial_factors),
        )
        if point
        else None,
        runs_needed=found.runs_needed,
        **(_course(found.course) if found.course else {}),
    )


def _course(course: Course) -> dict[str, Any]:
    points = [
        records.AlongPoint(
            value=p.value, rate=p.rate, rate_interval=p.rate_interval, **_probability(p.estimate)
        )
        for p in course.points
    ]
    found: dict[str, Any] = {"along_axis": course.axis.name, "along_unit": course.axis.unit, "along": points}
    if life := course.service_life:
        found |= {
            "service_life": life.value,
            "service_life_interval": life.interval,
            "service_life_crossing": life.crossing.value,
            "service_life_doubt": life.doubt and life.doubt.detail,
        }
    return found


def fractile_record(
    spec: Fractile, aim: Aim, found: Assessment, shortcuts: dict[str, Shortcut]
) -> records.FractileRecord:
    design, estimate = found.design_value, found.headline
    assert design is not None and design.interval is not None
    return records.FractileRecord(
        **spec.model_dump(include={"of", "alpha", "beta", "description"}),
        probability=spec.probability or (aim.probability if aim.sign > 0 else 1 - aim.probability),
        value=design.value,
        interval=design.interval,
        reliable=design.doubt is None,
        doubt=design.doubt.detail if design.doubt else None,
        reason=design.doubt.reason.value if design.doubt else None,
        runs_needed=found.runs_needed,
        method=estimate.method,
        note=estimate.note,
        calls=found.calls,
        estimates={name: records.ShortcutRecord(**asdict(one)) for name, one in shortcuts.items()},
    )


def _probability(estimate: Estimate) -> dict[str, Any]:
    doubt = {"doubt": estimate.doubt.detail, "reason": estimate.doubt.reason.value} if estimate.doubt else {}
    return {key: getattr(estimate, key) for key in ("pf", "beta", "interval", "reliable", "note")} | doubt


def _estimate(estimate: Estimate) -> records.EstimateRecord:
    point = asdict(estimate.design_point) if estimate.design_point else {}
    return records.EstimateRecord(
        **_probability(estimate),
        calls=estimate.calls,
        design_point=point.get("values"),
        alpha=point.get("alpha"),
        partial_factors=point.get("partial_factors"),
        history=[
            records.HistoryPoint(calls=calls, pf=pf, interval=band) for calls, pf, band in estimate.history
        ],
    )
