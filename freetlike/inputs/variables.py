"""Builds each variable of a study from its keys."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from freetlike.errors import InputError, Notice, listing
from freetlike.inputs import parameters
from freetlike.inputs.marginals import families
from freetlike.inputs.marginals.hints import family_hint
from freetlike.inputs.marginals.marginal import Continuous, Discrete, Lognormal, Marginal, Normal
from freetlike.inputs.marginals.maximum import largest_of
from freetlike.inputs.marginals.scipy_objects import understood
from freetlike.study.distributions import ALIASES, DISTRIBUTIONS
from freetlike.study.objects import Given
from freetlike.study.schema import Variable

OBJECT = "scipy object"  # the family of a distribution that no keys can give
_LABELS = {"distribution", "over", "autocorrelation", "unit", "description", "characteristic", "maximum_of"}
_LOGARITHMS = {"log_mean", "log_std"}
_MOMENTS = {"mean", "std", "cov", "fractile", "lower", "upper"}
_DATA = {"data", "column", "sheet", "decimal", "lower", "upper", "shift", "predictive", "censored"}
_KEYS = {
    OBJECT: {"lower", "upper"},
    "constant": {"value"},
    "triangular": {"lower", "mode", "upper"},
    "pert": {"lower", "mode", "upper"},
    "discrete": {"values", "probabilities"},
    "histogram": {"edges", "counts"},
    "empirical": {"data", "column", "sheet", "decimal"},
    "best": _DATA - {"shift"},
}
_PERCENT_MISTAKE = 10  # a cov this large was meant as a percentage
_DOUBTFUL_COV = 2
_LARGEST_LOGARITHM = 300  # whose exponential can still be squared


@dataclass(frozen=True)
class Input:
    """A variable as understood. `marginal` is a number if it is a constant."""

    family: str
    marginal: Marginal | float
    spec: Variable
    note: str = ""  # where its parameters came from
    notices: tuple[Notice, ...] = ()
    one: Marginal | None = None  # of which it is the largest of several

    @property
    def mean(self) -> float:
        return self.marginal.mean if isinstance(self.marginal, Marginal) else self.marginal

    @property
    def characteristic_probability(self) -> float | None:
        return self.spec.characteristic or (self.spec.fractile[0] if self.spec.fractile else None)

    @property
    def characteristic(self) -> float:
        """The value that a partial factor refers to."""
        probability = self.characteristic_probability
        if not isinstance(self.marginal, Marginal) or (not probability and math.isfinite(self.mean)):
            return self.mean
        return float(((probability and self.one) or self.marginal).quantile([probability or 0.5])[0])


def build_input(name: str, spec: Variable, folder: Path, values: Mapping[str, float] | None = None) -> Input:
    """`values` are those that its formulas read."""
    known, formulas = {n: np.float64(x) for n, x in (values or {}).items()}, parameters.written(spec)
    try:
        if key := parameters.undefined_key(spec, known):
            raise InputError(f"{key} has no finite value. Correct its formula.")
        built = _largest(_build(name, parameters.evaluated(spec, known) if formulas else spec, folder))
    except InputError as error:
        given = listing(f"{n} = {x:g}" for n, x in known.items())
        here = f" Here {formulas}{f', with {given}' * bool(given)}." if formulas else ""
        raise InputError(f"{error}{here}", f"variables.{name}") from None
    if formulas:
        built = replace(built, note=_noted(built.note, f"given by {formulas}"))
    if isinstance(built.marginal, Discrete) and len(built.marginal.values) == 1:
        built = replace(built, marginal=built.marginal.mean)
    return built if isinstance(built.marginal, Marginal) else replace(built, family="constant")


def _noted(*notes: str) -> str:
    return "; ".join(filter(None, notes))


def _largest(one: Input) -> Input:
    count = one.spec.maximum_of
    if count is not None and count < 1:
        raise InputError(
            f"maximum_of = {count:g} is below 1. Give the number of values, such as 50 for 50 years."
        )
    if count in (None, 1) or not isinstance(one.marginal, Marginal):
        return one
    assert count is not None
    single = one.one or one.marginal
    mean, std = single.mean, single.std
    each = f", each with mean {mean:.6g} and std {std:.4g}" if math.isfinite(std) else ""
    note = _noted(f"the largest of {count:g} values{each}", one.note)
    return replace(
        one, marginal=one.marginal if one.one else largest_of(single, count), note=note, one=single
    )


def _build(name: str, spec: Variable, folder: Path) -> Input:
    family = family_named(spec.distribution)
    _check_keys(family, spec)
    if spec.lower is not None and spec.upper is not None and spec.lower >= spec.upper:
        if spec.lower == spec.upper and family in ("uniform", "triangular", "pert"):
            return Input(family, spec.lower, spec)
        raise InputError(f"lower = {spec.lower:g} is not below upper = {spec.upper:g}. Swap them.")
    if spec.data is not None or family in ("empirical", "best"):
        from freetlike.inputs.fitting.measured import from_data

        _need(spec, family, "data")
        found = from_data(name, family, spec, folder)
        family, source = found.family, found.source
        marginal = source if isinstance(source, Marginal) else _truncated(family, source, spec)
        one = marginal if found.largest else None
        return Input(family, found.largest or marginal, spec, found.note, found.notices, one)
    if isinstance(spec.distribution, Given):
        return Input(family, _cut(understood(spec.distribution.value), spec), spec, str(spec.distribution))
    if family.startswith("scipy."):
        return Input(family, _scipy(family.removeprefix("scipy."), spec), spec)
    if family in _KEYS:
        return Input(family, _by_own_keys(family, spec), spec)
    if spec.model_fields_set & _LOGARITHMS:
        return Input(family, _by_logarithm(spec), spec)
    built = Input(family, _by_moments(family, spec), spec)
    if spec.cov is not None and spec.cov > _DOUBTFUL_COV:
        doubt = f"{name} has cov = {spec.cov:g}, which is {spec.cov:.0%}. For {spec.cov:g}%, write {spec.cov / 100:g}."
        return replace(built, notices=(Notice("doubtful-input", doubt),))
    return built


def family_named(written: str) -> str:
    if isinstance(written, Given):
        return OBJECT
    name = written.strip().lower()
    if name.startswith("scipy."):
        return name.replace("scipy.stats.", "scipy.")
    name = name.replace("-", "_").replace(" ", "_")
    name = ALIASES.get(name, name)
    if name not in DISTRIBUTIONS:
        raise InputError(f"unknown distribution '{written}'. {family_hint(name)}")
    return name


def _check_keys(family: str, spec: Variable) -> None:
    if family.startswith("scipy."):
        allowed = {"parameters", "lower", "upper"} | (set() if spec.data is None else _DATA - {"shift"})
    elif family == "triangular" and spec.data is not None:
        allowed = _DATA - {"shift"}
    elif family in _KEYS:
        allowed = _KEYS[family]
    else:
        allowed = (_MOMENTS if spec.data is None else _DATA) - {"shift"}
        if family == "gev":
            allowed |= {"shape"}
        if family == "lognormal" and spec.data is None:
            allowed |= _LOGARITHMS
        if family in families.SHIFTED or (family in families.NATURAL_COV and spec.data is not None):
            allowed |= {"shift"}
    for key in sorted(spec.model_fields_set - allowed - _LABELS):
        given = f"{family} with data" if spec.data is not None and key != "data" else family
        if key == "predictive" and not spec.predictive:
            continue
        if key in ("predictive", "censored"):
            raise InputError(
                f"{key} is for a family that is fitted to data. Name one and give data, or remove it."
            )
        if key == "shape":
            raise InputError(
                f'shape does not apply to {given}. Give mean and std, or use distribution = "scipy.NAME" '
                "with parameters = { ... }."
            )
        raise InputError(
            f"{key} does not apply to {given}. Remove it; the keys are {listing(sorted(allowed))}."
        )


def _need(spec: Variable, family: str, *keys: str) -> list[Any]:
    for key in keys:
        if getattr(spec, key) is None:
            raise InputError(f"{key} is missing. A {family} variable takes {DISTRIBUTIONS[family]}.")
    return [getattr(spec, key) for key in keys]


def _by_own_keys(family: str, spec: Variable) -> Marginal | float:
    if family == "constant":
        return float(_need(spec, family, "value")[0])
    if family in ("triangular", "pert"):
        lower, mode, upper = _need(spec, family, "lower", "mode", "upper")
        if not lower <= mode <= upper:
            raise InputError(
                f"mode = {mode:g} lies outside the bounds. Put it between {lower:g} and {upper:g}."
            )
        peak = (mode - lower) / (upper - lower)
        if family == "pert":
            return Continuous(stats.beta(*families.pert_shapes(peak), lower, upper - lower))
        return Continuous(stats.triang(peak, lower, upper - lower), kinks=[mode])
    if family == "discrete":
        values, probabilities = map(np.array, _need(spec, family, "values", "probabilities"))
        if len(values) != len(probabilities):
            raise InputError(
                f"{len(values)} values have {len(probabilities)} probabilities. Give one for each."
            )
        if (probabilities < 0).any() or abs(probabilities.sum() - 1) > 1.001e-3:
            raise InputError(
                f"the probabilities add up to {probabilities.sum():g}. Make it 1, with none negative."
            )
        return Discrete(values, probabilities)
    edges, counts = map(np.array, _need(spec, family, "edges", "counts"))
    if len(edges) != len(counts) + 1:
        raise InputError(
            f"{len(counts)} counts need {len(counts) + 1} edges, not {len(edges)}. Give both ends."
        )
    if (np.diff(edges) <= 0).any():
        raise InputError("the edges do not rise. List them in ascending order, each once.")
    if (counts < 0).any() or counts.sum() <= 0:
        raise InputError("the counts are negative or all zero. Give the number of values in each bin.")
    return Continuous(families.Histogram(edges, counts), kinks=list(edges))


def _by_logarithm(spec: Variable) -> Marginal | float:
    if others := sorted(spec.model_fields_set & (_MOMENTS - {"lower", "upper"})):
        raise InputError(
            f"{others[0]} does not go with log_mean and log_std. Give those two, or mean and a spread."
        )
    mean, std = _need(spec, "lognormal", "log_mean", "log_std")
    if std < 0:
        raise InputError(f"log_std = {std:g} is negative. A spread is positive: write log_std = {-std:g}.")
    if abs(mean) + std * std > _LARGEST_LOGARITHM:
        raise InputError(
            f"log_mean = {mean:g} and log_std = {std:g} are beyond floating point. "
            "They describe the logarithm; for the variable itself, give mean and std."
        )
    shift = spec.shift or 0.0
    if std == 0:
        return _with_mean("lognormal", spec.model_copy(update={"std": 0.0}), shift + math.exp(mean))
    return _truncated("lognormal", stats.lognorm(s=std, loc=shift, scale=math.exp(mean)), spec)


def _by_moments(family: str, spec: Variable) -> Marginal | float:
    if family == "uniform" and (spec.lower is not None or spec.upper is not None):
        if spec.model_fields_set & (_MOMENTS - {"lower", "upper"}):
            raise InputError("a uniform variable takes lower and upper, or mean and spread. Keep one pair.")
        lower, upper = _need(spec, family, "lower", "upper")
        return Continuous(stats.uniform(lower, upper - lower))
    _check_spread(family, spec)
    if family == "gev":
        families.gev(0, 1, *_need(spec, family, "shape"))  # a search for the mean would hide its refusal
    if spec.fractile is not None:
        if spec.mean is not None:
            raise InputError(
                "both mean and fractile are given. Keep one; `characteristic` only names a fractile."
            )
        from freetlike.inputs.marginals.characteristic import mean_for_fractile

        mean = mean_for_fractile(lambda trial: _with_mean(family, spec, trial), spec)
    else:
        (mean,) = _need(spec, family, "mean")
    return _with_mean(family, spec, mean)


def _check_spread(family: str, spec: Variable) -> None:
    if spec.std is not None and spec.cov is not None:
        raise InputError("both std and cov are given. Keep one.")
    if spec.std is None and spec.cov is None and family not in families.NATURAL_COV:
        raise InputError(f"the spread is missing. A {family} variable takes {DISTRIBUTIONS[family]}.")
    for key, value in (("std", spec.std), ("cov", spec.cov)):
        if value is not None and value < 0:
            raise InputError(
                f"{key} = {value:g} is negative. A spread is positive: write {key} = {-value:g}."
            )
    if spec.cov is not None and spec.cov >= _PERCENT_MISTAKE:
        raise InputError(
            f"cov = {spec.cov:g} means {spec.cov:.0%}. For {spec.cov:g}%, write cov = {spec.cov / 100:g}; "
            "if the spread really is that wide, give std."
        )


def _with_mean(family: str, spec: Variable, mean: float) -> Marginal | float:
    if spec.std is not None:
        std = spec.std
    elif spec.cov is not None:
        if mean == 0:
            raise InputError("a cov means nothing at mean = 0. Give std instead.")
        std = spec.cov * abs(mean)
    elif mean <= 0:
        raise InputError(
            f"with no spread it starts at 0, so its mean cannot be {mean:g}. Add std to shift it."
        )
    else:
        std = families.NATURAL_COV[family] * mean
    if std == 0:
        if (spec.lower is not None and mean < spec.lower) or (spec.upper is not None and mean > spec.upper):
            raise InputError(f"with no spread it is the constant {mean:g}, outside its bounds. Remove them.")
        return mean
    if std < 1e-13 * abs(mean) or not 1e-150 < std < 1e150:
        raise InputError(
            f"std = {std:g} is beyond floating point at mean = {mean:g}. Change the units or the origin."
        )
    if family == "beta":
        lower, upper = _need(spec, family, "lower", "upper")
        return Continuous(families.beta(lower, upper, mean, std))
    if family == "gev":
        marginal = _truncated(family, families.gev(mean, std, spec.shape or 0.0), spec)
    else:
        marginal = _truncated(family, families.by_moments(family, mean, std, spec.shift or 0.0), spec)
    marginal.parent_mean, marginal.parent_std = mean, std  # scipy's lose digits at a small cov
    if not marginal.truncated:
        marginal.mean, marginal.std = mean, std
    return marginal


def _truncated(family: str, parent: Any, spec: Variable) -> Continuous:
    if spec.lower is None and spec.upper is None:
        return {"normal": Normal, "lognormal": Lognormal}.get(family, Continuous)(parent)
    lower, upper = (
        (-math.inf if spec.lower is None else spec.lower),
        (math.inf if spec.upper is None else spec.upper),
    )
    marginal = Continuous(parent, lower=lower, upper=upper)
    if not marginal.mass > 1e-30:
        raise InputError("lower and upper cut away the whole distribution. Check their units, or widen them.")
    return marginal


def _scipy(name: str, spec: Variable) -> Marginal:
    family = families.from_scipy(name)
    is_discrete = isinstance(family, stats.rv_discrete)
    given = spec.parameters or {}
    shapes = [key for key in families.parameter_names(family, given) if key not in ("loc", "scale")]
    if missing := [shape for shape in shapes if shape not in given]:
        raise InputError(f"scipy.{name} needs {listing(missing)}. Add parameters = {{ {missing[0]} = ... }}.")
    parent = family(**given)
    if np.isnan(parent.support()).any():
        raise InputError(
            f"scipy.{name} is not defined for {given}. See scipy.stats.{name} for the valid ranges."
        )
    if not is_discrete:
        return _truncated("", parent, spec)
    return _cut_values(*families.discrete_support(parent), spec)


def _cut(source: Any, spec: Variable) -> Marginal:
    if isinstance(source, Discrete):
        return _cut_values(source.values, source.probabilities, spec)
    return _truncated("", source, spec)


def _cut_values(values: np.ndarray, probabilities: np.ndarray, spec: Variable) -> Discrete:
    kept = (values >= (-math.inf if spec.lower is None else spec.lower)) & (probabilities > 0)
    kept &= values <= (math.inf if spec.upper is None else spec.upper)
    if not kept.any():
        raise InputError("lower and upper cut away the whole distribution. Check their units, or widen them.")
    return Discrete(values[kept], probabilities[kept])
