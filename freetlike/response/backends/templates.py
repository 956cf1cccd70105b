"""Fills {{name}} and {{name:10.4f}} in a solver's input files and in its command."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Mapping

from freetlike.errors import InputError, suggest

STUDY_FOLDER = "FREETLIKE_STUDY"
_FIELD = re.compile(r"\{\{\s*([^{}:\s]+)\s*(?::([^{}\n]*))?\}\}")
_WIDTH = re.compile(r"(?:.?[<>=^])?[-+ ]?z?#?0?(\d*)")


class Overflow(Exception):
    """A value that its format would garble."""


def fields(text: str, variables: Collection[str]) -> list[str]:
    """The variables that the text uses. Raises on a field that cannot be filled."""
    used = []
    for found in _FIELD.finditer(text):
        name, line = found[1], f"line {text.count(chr(10), 0, found.start()) + 1}: " * ("\n" in text)
        if name not in variables:
            if name == "study" and not found[2]:
                continue
            raise InputError(f"{line}{found[0]} is not a variable. {suggest(name, [*variables, 'study'])}")
        try:
            if re.search(r"\d{4}", found[2] or ""):
                raise ValueError
            format(1 if (found[2] or "").endswith("d") else 1.0, found[2] or "")
        except ValueError:
            raise InputError(
                f"{line}{found[0]} has no valid format. Write, say, {{{{{name}:10.4f}}}}."
            ) from None
        used.append(name)
    return list(dict.fromkeys(used))


def fill(text: str, values: Mapping[str, float], study: str) -> str:
    return _FIELD.sub(lambda found: _number(found, values) if found[1] in values else study, text)


def fill_command(command: str, values: Mapping[str, float]) -> str:
    """The study's folder goes in through the environment, so that the shell never reads its name as code."""

    def replacement(found: re.Match[str]) -> str:
        if found[1] in values:
            return _number(found, values)
        quote = _open_quote(command[: found.start()])
        if os.name == "nt":
            return f"%{STUDY_FOLDER}%" if quote == '"' else f'"%{STUDY_FOLDER}%"'
        return {"": '"${%s}"', '"': "${%s}", "'": "'\"${%s}\"'"}[quote] % STUDY_FOLDER

    return _FIELD.sub(replacement, command)


def _open_quote(before: str) -> str:
    rest = re.sub(
        r"""\\.|'[^']*'|"(?:\\.|[^"\\])*"|(['"]).*""",
        lambda m: f"\0{m[1]}" if m[1] else "",
        before,
        flags=re.S,
    )
    return rest.partition("\0")[2]


def _number(field: re.Match[str], values: Mapping[str, float]) -> str:
    value, form = values[field[1]], field[2]
    if not form:
        return repr(value)
    if form.endswith("d") and not value.is_integer():
        raise Overflow(
            f"{field[0]} needs a whole number, not {value!r}. Use {{{{{field[1]}:.0f}}}} to round it."
        )
    text = format(int(value) if form.endswith("d") else value, form)
    width = _WIDTH.match(form)
    # A solver with fixed columns would read the spill as part of the next number.
    if width and width[1] and len(text) > int(width[1]):
        raise Overflow(
            f"{text} does not fit the {width[1]} columns of {field[0]}. Widen it, or use an e format."
        )
    return text
