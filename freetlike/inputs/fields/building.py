"""Builds a study's fields, and says where they fall short of what was asked for."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from freetlike import limits
from freetlike.errors import InputError, Notice, listing
from freetlike.formula import Axis, parse
from freetlike.inputs.dependence.nataf import Score, link
from freetlike.inputs.fields.autocorrelation import nataf_curves, read_autocorrelation
from freetlike.inputs.fields.field import Field
from freetlike.inputs.fields.lags import lags_of
from freetlike.inputs.fields.modes import KEPT, aligned, modes_needed, spectrum
from freetlike.inputs.marginals.marginal import Discrete, Marginal
from freetlike.inputs.variables import parameters
from freetlike.inputs.variables.variable import Input
from freetlike.study.schema import Case, Measure

_MISS = 0.02  # of a correlation, as for the sample's
_COARSE = 0.5  # lengths between points; from here, a cell's average has 15% less variance than a point


def check_parameters(case: Case) -> None:
    arrays = {name for name, axis in case.input_axes.items() if axis}
    for name, spec in case.variables.items() if arrays else ():
        for key, text in parameters.formulas_of(spec).items():
            if read := arrays.intersection(parse(text).names):
                raise InputError(
                    f"{min(read)} has a value at each point, and a parameter is one number. For a trend, give the "
                    f'variable fixed parameters and scale it under [model.formulas], as in "{name} * {min(read)}".',
                    f"variables.{name}.{key}",
                )


def check_unconditional(case: Case, conditionals: Collection[str]) -> None:
    """What all the points share belongs to a variable of its own."""
    for name, spec in case.variables.items():
        if spec.over and name in conditionals:
            raise InputError(
                "over an axis, its parameters may read constants only. Give it fixed ones, such as a mean of 1, "
                "and let the random variable scale or shift it under [model.formulas].",
                f"variables.{name}",
            )
        if spec.over and spec.predictive:
            raise InputError(
                "all points of an axis share one error in the parameters, which a predictive distribution would "
                "draw afresh at each. Remove predictive, and scale the field by a variable for its uncertain mean.",
                f"variables.{name}",
            )


def moved(name: str, field: Field, marginal: Marginal) -> Field:
    """With the marginal that a sweep gives it. The modes stay, so that all values share their amplitudes."""
    if marginal is field.marginal:
        return field
    if field.modes is not None:
        tried = np.linspace(0, 1, 5)
        if (
            np.abs(nataf_curves(marginal)[1](nataf_curves(field.marginal)[0](tried)) - tried).max()
            > _MISS / 4
        ):
            raise InputError(
                f"it changes the shape of the distribution of the field {name}, and so its modes. "
                "Keep its cov the same, or use cases."
            )
    return replace(field, marginal=marginal)


def build_fields(
    inputs: Mapping[str, Input], axes: Mapping[str, Axis], target: np.ndarray, normal: np.ndarray
) -> dict[str, Field]:
    """`target` is the correlation at one point of the inputs that are random, and `normal` that of their scores."""
    names = [name for name, variable in inputs.items() if isinstance(variable.marginal, Marginal)]
    fields = {name: _without_modes(name, inputs[name], axes) for name in names if inputs[name].spec.over}
    if not fields:
        return {}
    for i, j in np.argwhere(np.triu(target, 1)):
        _check_pair(names[i], names[j], fields)
    labels = connected_components((target != 0) | (np.abs(normal) > 1e-9))[1]
    for label in {labels[names.index(name)] for name, field in fields.items() if field.autocorrelation}:
        fields |= _with_modes({names[j]: fields[names[j]] for j in np.flatnonzero(labels == label)})
    if (total := sum(field.size for field in fields.values())) > limits.AMPLITUDES:
        sizes = listing(f"{name} {field.size:,}" for name, field in fields.items())
        raise InputError(
            f"the variables over axes need {total:,} modes or independent points ({sizes}); the limit is "
            f"{limits.AMPLITUDES:,}. Use fewer points, or longer correlation lengths.",
            "variables",
        )
    return fields


def _without_modes(name: str, variable: Input, axes: Mapping[str, Axis]) -> Field:
    marginal, spec = variable.marginal, variable.spec
    assert isinstance(marginal, Marginal) and spec.over is not None
    if spec.autocorrelation is None:
        return Field(axes[spec.over], marginal)
    where = f"variables.{name}.autocorrelation"
    if isinstance(marginal, Discrete):
        message = (
            f"a correlated field needs a continuous distribution, which {variable.family} is not. Fit one."
        )
        raise InputError(message, where)
    if not math.isfinite(marginal.std):
        raise InputError(f"{name} has no finite variance, so no Pearson correlation. Give it bounds.", where)
    try:
        return Field(axes[spec.over], marginal, read_autocorrelation(spec.autocorrelation, axes[spec.over]))
    except InputError as error:
        raise InputError(error.message, where) from None


def _check_pair(a: str, b: str, fields: Mapping[str, Field]) -> None:
    if a not in fields and b not in fields:
        return
    if a not in fields or b not in fields:
        field, number = (a, b) if a in fields else (b, a)
        message = (
            f"{field} has a value at each point and {number} is one number, so they cannot be correlated. "
            f"Remove the pair, and let {number} scale or shift {field} in a formula."
        )
    elif fields[a].axis is not fields[b].axis:
        message = (
            f"{a} is over {fields[a].axis.name} and {b} over {fields[b].axis.name}, so they share no point "
            "to correlate at. Put them on one axis, or remove the pair."
        )
    elif any(isinstance(fields[name].marginal, Discrete) for name in (a, b)):
        message = f"{a}–{b}: a discrete variable over an axis cannot be correlated. Remove the pair."
    else:
        first, second = fields[a].autocorrelation, fields[b].autocorrelation
        if first is second or (first and second and first.matches(second)):
            return
        message = (
            f"{a} and {b} differ in autocorrelation, and only fields that share one can be correlated. "
            "Give both the same model and length, or remove the pair."
        )
    raise InputError(message, "correlation")


def _with_modes(group: Mapping[str, Field]) -> dict[str, Field]:
    """Correlated fields take equally many modes, and the amplitudes of each mode correlate (Vořechovský 2008)."""
    spectra, count = {}, 0
    for name, field in group.items():
        assert (own := field.autocorrelation) is not None
        try:
            spectra[name] = spectrum(own.scaled(field.axis), own, nataf_curves(field.marginal)[0])
        except InputError as error:
            raise InputError(error.message, f"variables.{name}.autocorrelation") from None
        count = max(count, modes_needed(spectra[name], own.variance_kept))
    found: dict[str, np.ndarray] = {}
    for name in sorted(group, key=lambda name: -spectra[name].shape[1]):
        modes = spectra.pop(name)[:, :count]
        modes = np.pad(modes, ((0, 0), (0, count - modes.shape[1])))
        found[name] = aligned(modes, next(iter(found.values()))) if found else modes
    return {name: replace(field, modes=np.ascontiguousarray(found[name])) for name, field in group.items()}


def field_notices(name: str, field: Field) -> Iterator[Notice]:
    if field.autocorrelation is None:
        return
    if (spacing := _spacing(field.autocorrelation.scaled(field.axis))) > _COARSE:
        yield Notice(
            "doubtful-input",
            f"The axis {field.axis.name} is too coarse for {name}: its points lie {spacing:.3g} correlation "
            "lengths apart. A point's value then scatters more than its cell's average, and peaks between "
            f"points are missed. Put the points within {_COARSE:g} lengths of one another.",
        )
    lags = lags_of(field)
    miss, least = np.abs(lags.of_modes - lags.target).max(), field.kept.min()
    if least < KEPT - 1e-9 and field.autocorrelation.variance_kept:
        yield Notice(
            "doubtful-input",
            f"The modes of {name} carry only {least:.1%} of its variance at some points. They are scaled to "
            f"restore it, so the field is smoother than asked for: its autocorrelation is off by up to {miss:.2g}. "
            "Check the result with a higher variance_kept.",
        )
    elif miss > _MISS:
        yield Notice(
            "target-infeasible",
            f"No field with the distribution of {name} has this autocorrelation. The nearest one is used, which "
            f'is off by up to {miss:.2g}. A smaller spread, or model = "exponential", can be met.',
        )


def pair_notices(
    fields: Mapping[str, Field], names: list[str], normal: np.ndarray, measure: Measure
) -> Iterator[Notice]:
    """Unequal marginals have unequal modes, which weakens the correlation at a point."""
    for i, j in np.argwhere(np.triu(normal, 1)) if fields else ():
        a, b = fields.get(names[i]), fields.get(names[j])
        if a is None or b is None or a.modes is None or b.modes is None:
            continue
        overlap = (np.einsum("ij,ij->i", a.modes, b.modes) / np.sqrt(a.kept * b.kept)).min()
        forward = link(Score(a.marginal, measure), Score(b.marginal, measure)).forward
        wanted, least = forward(normal[i, j]), forward(normal[i, j] * min(overlap, 1.0))
        if abs(wanted - least) > _MISS:
            yield Notice(
                "target-infeasible",
                f"The distributions of {names[i]} and {names[j]} differ so much that, as fields, they correlate "
                f"only {least:.3g} at some points, for {wanted:.3g}.",
            )


def _spacing(points: np.ndarray) -> float:
    """The usual distance between neighbours; on a grid, in its coarsest direction."""
    distinct = np.unique(points, axis=0)
    if len(distinct) < 2:
        return 0.0
    nearest = KDTree(distinct).query(distinct[:: len(distinct) // 2000 + 1], 2)[0][:, 1]
    gaps = [np.diff(np.unique(column.round(6))) for column in distinct.T]
    return float(max(np.median(found) for found in (nearest, *gaps) if found.size))
