"""Turns the schema's complaints into messages, and checks what the schema cannot."""

from __future__ import annotations

import re
import typing
import unicodedata
from collections.abc import Collection, Sequence
from types import UnionType
from typing import Any

from pydantic import BaseModel, ValidationError

from freetlike import formula
from freetlike.errors import InputError, suggest
from freetlike.study.schema import Axis, Case, Evidence, Fractile, LimitState, Model

_OF_ITSELF = "of the variable itself, never of its logarithm"
# Keys that look like one of a variable's, so that renaming them would keep the number and change its meaning.
_OTHER_MEANINGS = {
    **dict.fromkeys(["var", "variance", "covariance"], "Give std, which is the square root of the variance."),
    **dict.fromkeys(
        ["mu", "meanlog", "mean_log", "mean_ln", "ln_mean"],
        f"Give 'mean', {_OF_ITSELF}; for that, 'log_mean'.",
    ),
    **dict.fromkeys(
        ["sigma", "sdlog", "std_log", "std_ln", "ln_std"], f"Give 'std', {_OF_ITSELF}; for that, 'log_std'."
    ),
    **dict.fromkeys(
        ["loc", "location", "scale", "rate"],
        'Give mean and std, or use distribution = "scipy.NAME" with parameters = { ... }.',
    ),
    "median": "The median is not the mean. Write fractile = [0.5, value].",
}
_SYNONYMS = {
    "sd": "std", "stdev": "std", "cv": "cov", "dist": "distribution",
    "type": "distribution", "min": "lower", "max": "upper", "n": "size", "samples": "size", "runs": "size",
    "start": "from", "stop": "to", "end": "to", "axis": "over", "correlation_length": "length",
}  # fmt: skip
_MISSING = {
    "distribution": 'Add, say, distribution = "normal"; `freetlike distributions` lists the families.',
    "variables": "Add a [variables] table.",
    "failure": 'Add, say, failure = "R < S".',
    "of": 'Name the response, as in of = "resistance".',
    "model": 'Add model = "exponential" or model = "gaussian".',
    "pattern": "Add a regular expression with one group, such as 'STRESS = *(\\S+)'.",
}
_WANTED = {
    "string_type": "text in quotes",
    "list_type": "a list in square brackets",
    "tuple_type": "a list in square brackets",
    "dict_type": "a table of keys",
    "model_type": "a table of keys",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
}


def validate(data: dict[str, Any]) -> Case:
    """One case, checked as far as it can be without its files and its model."""
    try:
        case = Case.model_validate(data)
    except ValidationError as error:
        # A misspelt key also shows as a missing one; the misspelling is the cause.
        raise _explain(min(error.errors(), key=lambda e: e["type"] != "extra_forbidden")) from None
    for name in case.variables:
        check_name(name, f"variables.{name}")
    _check_model(case.model, case.variables)
    _check_axes(case)
    for name, state in case.limit_states.items():
        _check_limit_state(state, f"limit_states.{name}")
    for name, fractile in case.fractiles.items():
        _check_fractile(fractile, f"fractiles.{name}")
    for name, evidence in case.evidence.items():
        _check_evidence(evidence, f"evidence.{name}")
    if case.sampling.antithetic and case.sampling.method != "monte-carlo":
        message = 'mirrored pairs are for Monte Carlo. Set method = "monte-carlo", or remove this key.'
        raise InputError(message, "sampling.antithetic")
    return case


def check_name(name: str, field: str) -> None:
    if not name.isidentifier() or "·" in name or len(name) > 100:
        fixed = re.sub(r"\W+", "_", name).strip("_")[:40]
        example = fixed if fixed.isidentifier() else f"x{fixed}" if f"x{fixed}".isidentifier() else "x"
        message = (
            f"a name holds up to 100 letters, digits and '_', and starts with a letter. Try '{example}'."
        )
        raise InputError(message, field)
    if name in formula.KEYWORDS or name == "run":
        raise InputError(f"'{name}' is a reserved word. Try '{name}_'.", field)


def parsed(text: str, field: str) -> formula.Node:
    try:
        return formula.parse(text)
    except InputError as error:
        raise InputError(error.message, field) from None


def check_references(case: Case, outputs: Collection[str]) -> None:
    """Every name in the formulas and limit states is a variable, one of the model's outputs, or a formula."""
    for name in outputs:
        if name in case.coordinates:
            raise InputError(
                f"the response '{name}' has the name of an axis or a coordinate. Rename it.", "model"
            )
        if name in case.variables or name in case.model.formulas or name == "run":
            message = (
                f"the response '{name}' has the name of a variable, a formula or the run number. Rename it."
            )
            raise InputError(message, "model")
    known = [*case.input_axes, *outputs]
    for name, text in case.model.formulas.items():
        _check_known(text, known, f"model.formulas.{name}", later=case.model.formulas)
        known.append(name)
    for name, state in case.limit_states.items():
        _check_known(state.failure, known, f"limit_states.{name}.failure", later=())
    for name, evidence in case.evidence.items():
        _check_known(evidence.text, known, f"evidence.{name}.{evidence.key}", later=())
    responses = [*outputs, *case.model.formulas]
    for name, fractile in case.fractiles.items():
        field, of = f"fractiles.{name}.of", fractile.of
        if of not in known:
            raise InputError(f"'{of}' is not a response. {suggest(of, known)}", field)
        if of in case.variables and case.variables[of].distribution == "constant":
            raise InputError(f"'{of}' is a constant, so it has no fractile. Name a response.", field)
    for name, curve in case.curves.items():
        for key, response in (("x", curve.x), ("y", curve.y)):
            if response not in responses:
                hint = f"{suggest(response, responses)} For a formula, name it under [model.formulas]."
                raise InputError(f"'{response}' is not a response. {hint}", f"curves.{name}.{key}")
    for name in case.model.over:
        if name not in outputs:
            hint = (
                "A formula takes its axis from its arrays." if name in responses else suggest(name, outputs)
            )
            raise InputError(f"'{name}' is not an output of a function or a solver. {hint}", "model.over")
    for name in case.model.units:
        if name not in responses:
            raise InputError(f"'{name}' is not a response. {suggest(name, responses)}", "model.units")


def _check_known(text: str, known: list[str], field: str, later: Collection[str]) -> None:
    for name in sorted(parsed(text, field).names.difference(known, ["pi"])):
        if name in later:
            raise InputError(
                f"'{name}' is used before it is defined. Move its formula above this one.", field
            )
        for other in known:
            if unicodedata.normalize("NFKC", other) == unicodedata.normalize("NFKC", name):
                message = f"'{name}' ({name!a}) only looks like '{other}' ({other!a})."
                raise InputError(f"{message} Copy the name from where it is defined.", field)
        raise InputError(f"unknown name '{name}'. {suggest(name, known)} Or add it to [variables].", field)


def _check_model(model: Model, variables: Collection[str]) -> None:
    if model.python is not None and model.command is not None:
        raise InputError("both python and command are given. Keep one.", "model")
    owners = {
        "vectorized": ["python"],
        "templates": ["command"],
        "outputs": ["command"],
        "error_pattern": ["command"],
        "keep": ["command"],
    }
    owners |= {"timeout": ["command", "python"], "files": ["command", "python"]}
    for key, kinds in owners.items():
        if getattr(model, key) and all(getattr(model, kind) is None for kind in kinds):
            raise InputError(
                f"this key needs {' or '.join(kinds)} beside it. Add that, or remove it.", f"model.{key}"
            )
    if model.timeout and model.vectorized:
        raise InputError(
            "a timeout is for one run, so not for a vectorized function. Remove it.", "model.timeout"
        )
    for name, text in model.formulas.items():
        field = f"model.formulas.{name}"
        check_name(name, field)
        if name in variables:
            raise InputError(f"'{name}' is already a variable. Give the formula another name.", field)
        parsed(text, field)


def _check_axes(case: Case) -> None:
    for name, axis in case.axes.items():
        check_name(name, field := f"axes.{name}")
        if name in case.variables or name in case.model.formulas:
            raise InputError(
                f"'{name}' is already a variable or a formula. Give the axis another name.", field
            )
        _check_axis(axis, field)
    named = {f"variables.{name}.over": variable.over for name, variable in case.variables.items()}
    for field, over in (
        named | {f"model.over.{name}": over for name, over in case.model.over.items()}
    ).items():
        if over is not None and over not in case.axes:
            example = f"Add it under [axes], as in {over} = {{ from = 0, to = 10, cells = 100 }}."
            raise InputError(
                f"'{over}' is not an axis. {suggest(over, case.axes) if case.axes else example}", field
            )
    for name, variable in case.variables.items():
        if (given := variable.autocorrelation) is None:
            continue
        field = f"variables.{name}.autocorrelation"
        if variable.over is None:
            raise InputError('this needs an axis to act along. Add one, as in over = "x".', field)
        if (given.length is None) == (given.scale_of_fluctuation is None):
            raise InputError("give either length or scale_of_fluctuation, and only one of them.", field)


def _check_axis(axis: Axis, field: str) -> None:
    keys = list(axis.model_dump(by_alias=True, exclude_none=True, exclude={"unit"}))
    regular = ["from", "to", "cells"], ["from", "to", "step"]
    if keys not in (*regular, ["values"]) and keys[:2] != ["file", "columns"]:
        found = f"it has {', '.join(keys)}" if keys else "it has no points"
        message = f"{found}. Give from and to, with either cells or step; or values; or file and columns."
        raise InputError(message, field)


def _is_condition(tree: formula.Node) -> bool:
    return (
        all(map(_is_condition, tree.operands))
        if tree.kind in ("and", "or", "not")
        else tree.kind == "compare"
    )


def _check_limit_state(state: LimitState, field: str) -> None:
    if not _is_condition(parsed(state.failure, f"{field}.failure")):
        message = f'"{state.failure}" does not say when it fails. Write an inequality, such as "g < 0".'
        raise InputError(message, f"{field}.failure")
    if len(state.sweep) > 1:
        raise InputError("a sweep varies one constant. Use cases for the others.", f"{field}.sweep")


def _check_evidence(evidence: Evidence, field: str) -> None:
    given = [key for key in ("holds", "measured", "value", "std") if getattr(evidence, key) is not None]
    if given == ["measured", "value"]:
        raise InputError(
            "this is missing. No measurement is exact: give the std of its error.", f"{field}.std"
        )
    if given not in (["holds"], ["measured", "value", "std"]):
        found = f"it has {' and '.join(given)}" if given else "it does not say what is known"
        message = f'{found}. Give either holds, as "R > 240", or all of measured, value and std.'
        raise InputError(message, field)
    text, field = evidence.text, f"{field}.{evidence.key}"
    if _is_condition(parsed(text, field)) != (evidence.key == "holds"):
        if evidence.key == "holds":
            raise InputError(
                f'"{text}" does not say what holds. Write an inequality, such as "R > 240".', field
            )
        raise InputError(
            f'"{text}" is a condition, not a quantity. Give it as holds, with no value or std.', field
        )


def _check_fractile(fractile: Fractile, field: str) -> None:
    given = [key for key in ("probability", "alpha", "beta") if getattr(fractile, key) is not None]
    if given not in (["probability"], ["alpha", "beta"]):
        found = f"it has {' and '.join(given)}" if given else "it does not say which fractile"
        message = f"{found}. Give either probability, as 0.05, or both alpha and beta, as 0.8 and 3.8."
        raise InputError(message, field)
    if not fractile.of.isidentifier():
        message = f"'{fractile.of}' is not a name. Define it under [model.formulas], and name that formula."
        raise InputError(message, f"{field}.of")


def _explain(error: Any) -> InputError:
    path, kind, given = error["loc"], error["type"], error["input"]
    field = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")
    context = error.get("ctx", {})
    if kind == "extra_forbidden":
        return InputError(f"unknown key '{path[-1]}'. {_key_hint(path, given)}", field)
    if kind == "missing":
        return InputError(f"this is missing. {_MISSING.get(path[-1], 'Add it.')}", field)
    if kind == "value_error":
        return InputError(str(context["error"]), field)
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", context["expected"])
        return InputError(f"{given!r} is not a choice. {suggest(str(given), choices)}", field)
    if kind in _WANTED:
        return InputError(f"{given!r:.60} does not fit here. Write {_WANTED[kind]}.", field)
    if kind == "less_than_equal":
        return InputError(f"{given} is past the limit. Use at most {context['le']:,}.", field)
    if kind in ("too_long", "string_too_long"):
        return InputError(
            f"its length, {len(given):,}, is past the limit. Use at most {context['max_length']:,}.", field
        )
    if kind == "too_short":
        return InputError("this is empty. Give at least one entry.", field)
    return InputError(
        f"{given!r:.60} is not allowed. {error['msg'].replace('Input should', 'It must')}.", field
    )


def _key_hint(path: Sequence[Any], given: Any) -> str:
    table: Any = Case
    for part in path[:-1]:
        table = table.model_fields[part].annotation if _is_table(table) else typing.get_args(table)[-1]
        while typing.get_origin(table) in (typing.Annotated, typing.Union, UnionType):
            table = typing.get_args(table)[0]
    keys = [field.alias or name for name, field in table.model_fields.items()] + ["cases"] * (table is Case)
    key = str(path[-1])
    if "distribution" in keys and key.lower() in _OTHER_MEANINGS:
        return _OTHER_MEANINGS[key.lower()]
    if _SYNONYMS.get(key.lower()) in keys:
        return f"Did you mean '{_SYNONYMS[key.lower()]}'?"
    if key in Case.model_fields and not isinstance(given, dict):
        return "Move it to the top of the file, above the first [table]."
    for name, field in Case.model_fields.items():
        if _is_table(field.annotation) and key in field.annotation.model_fields:  # type: ignore[union-attr]
            return f"It belongs under [{name}]. {suggest(key, keys)}"
    return suggest(key, keys)


def _is_table(annotation: Any) -> bool:
    return (
        typing.get_origin(annotation) is None
        and isinstance(annotation, type)
        and issubclass(annotation, BaseModel)
    )
