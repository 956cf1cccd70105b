"""Fills {{name}} and {{name:10.4f}} in a solver's input files and in its command."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import PurePath

from freetlike.errors import InputError, suggest

STUDY_FOLDER = "FREETLIKE_STUDY"
LONGEST = 20  # characters of a number with no format. CalculiX reads no more, and says nothing of the rest
IS_WINDOWS = os.name == "nt"
_FIELD = re.compile(r"\{\{\s*([^{}:\s]+)\s*(?::([^{}\n]*))?\}\}")
_WIDTH = re.compile(r"(?:.?[<>=^])?[-+ ]?z?#?0?(\d*)")


class Overflow(Exception):
    """A value that its format would garble."""


@dataclass(frozen=True)
class Field:
    name: str
    format: str = ""

    def __str__(self) -> str:
        return f"{{{{{self.name}{':' * bool(self.format)}{self.format}}}}}"

    def text(self, value: float) -> str:
        if not self.format:
            return _plain(value)
        is_whole = self.format.endswith("d")
        if is_whole and not value.is_integer():
            raise Overflow(
                f"{self} needs a whole number, not {value!r}. Use {Field(self.name, '.0f')} to round it."
            )
        text, width = format(int(value) if is_whole else value, self.format), _WIDTH.match(self.format)
        # A solver with fixed columns would read the spill as part of the next number.
        if width and width[1] and len(text) > int(width[1]):
            raise Overflow(
                f"{text} does not fit the {width[1]} columns of {self}. Widen it, or use an e format."
            )
        return text


def _plain(value: float) -> str:
    """The nearest number that fits in `LONGEST` characters."""
    if len(exact := repr(value)) <= LONGEST:
        return exact
    texts = []
    for decimals in range(LONGEST):
        mantissa, exponent = f"{value:#.{decimals}e}".split("e")
        texts += [f"{mantissa}e{int(exponent)}", f"{value:#.{decimals}f}"]
    return min((text for text in texts if len(text) <= LONGEST), key=lambda text: abs(float(text) - value))


def fields(text: str, variables: Collection[str]) -> list[Field]:
    """The fields that take a variable. Raises on one that cannot be filled."""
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
        used.append(Field(name, found[2] or ""))
    return list(dict.fromkeys(used))


def fill(text: str, values: Mapping[str, float], study: str) -> str:
    return _FIELD.sub(lambda found: _number(found, values) if found[1] in values else study, text)


def fill_command(command: str, values: Mapping[str, float]) -> str:
    """The study's folder goes in through the environment, so that the shell never reads its name as code."""

    def replacement(found: re.Match[str]) -> str:
        if found[1] in values:
            return _number(found, values)
        before = command[: found.start()]
        if IS_WINDOWS:  # cmd.exe knows no single quotes, and escapes with ^ outside double ones
            is_quoted = '"' in re.sub(r'\^.|"[^"]*"', "", before)
            return f"%{STUDY_FOLDER}%" if is_quoted else f'"%{STUDY_FOLDER}%"'
        quote = _open_quote(before)
        return {"": '"${%s}"', '"': "${%s}", "'": "'\"${%s}\"'"}[quote] % STUDY_FOLDER

    return _FIELD.sub(replacement, command)


def folder_text(folder: PurePath) -> str:
    """On Windows, the last backslash of a drive or a share would escape the quote that follows it."""
    return str(folder) + "." * (IS_WINDOWS and str(folder).endswith("\\"))


def _open_quote(before: str) -> str:
    rest = re.sub(
        r"""\\.|'[^']*'|"(?:\\.|[^"\\])*"|(['"]).*""",
        lambda m: f"\0{m[1]}" if m[1] else "",
        before,
        flags=re.S,
    )
    return rest.partition("\0")[2]


def _number(field: re.Match[str], values: Mapping[str, float]) -> str:
    return Field(field[1], field[2] or "").text(values[field[1]])
