"""Reads responses from a solver's output, and never a part of a number for the whole."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from itertools import islice, zip_longest
from pathlib import Path

from freetlike import limits
from freetlike.response.backends.solver.output_text import Found, every_group, last_group
from freetlike.response.outcomes import RunValue

STDOUT, STDERR = "stdout.txt", "stderr.txt"
_MINUS = str.maketrans("\N{MINUS SIGN}\N{EN DASH}", "--")
# Fortran writes D for E, and drops the letter when the exponent has three digits. Nastran drops it always.
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[EeDdQq]([-+]?\d+)|([-+]\d{1,3}))?")
_SIGN = re.compile("[-\N{MINUS SIGN}](?<![\\w.].)(?=\\.?\\d)")
_GROUP = r"\((?!\?(?!P<))"  # opens a pattern's one group
_COLUMNS = re.compile(rf"{_GROUP}(?:\?P<\w+>)?\.\{{\d+\}}\)")  # as in ^.{8}(.{8}), where numbers may touch
_STARTS_ON_PURPOSE = re.compile(rf"(?:[-\d]|\\\.|\.\{{\d+\}}){_GROUP}")  # as in UY = -(\S+)
_TAKES_A_SIGN = re.compile(rf"{_GROUP}(?:\?P<\w+>)?(?:\\S|\.|\[?\+?-|\[\^)")
_NAMES_A_COMMA = re.compile(r",(?!\d*\})")
_USE_ALL = "Use (\\S+) for the number"


class Unreadable(Exception):
    """The output does not hold the response."""


@dataclass(frozen=True)
class Pattern:
    name: str
    file: str
    expression: str
    all: bool = False  # every match, as an array

    def read(self, folder: Path) -> RunValue:
        path = folder / self.file
        if not path.is_file():
            raise Unreadable(f"the solver wrote no {self.file}")
        nothing = Unreadable(f"nothing in {self.file} matches the pattern of {self.name}")
        if self.all:
            if not len(values := self._every_value(path)):
                raise nothing
            return values
        found = last_group(path, self.expression)
        self._check_no_negative_is_skipped(path, found)
        if found is None:
            raise nothing
        return self._value(found)

    def _every_value(self, path: Path) -> RunValue:
        import numpy as np

        matches = islice(every_group(path, self.expression), limits.MATCHES + 1)
        values = np.fromiter(map(self._value, matches), float)
        if len(values) > limits.MATCHES:
            raise Unreadable(
                f"the pattern of {self.name} matches over {limits.MATCHES:,} times in {self.file}. Narrow it"
            )
        for blank in "" if _TAKES_A_SIGN.search(self.expression) else " 0":
            unsigned = every_group(path, self.expression, lambda text: _SIGN.sub(blank, text))  # noqa: B023
            for other, found in zip_longest(unsigned, every_group(path, self.expression)):
                if other and (found is None or other.position + len(other.text) <= found.position):
                    raise self._sign_skipped(other, blank)
        return values

    def _value(self, found: Found) -> float:
        word = found.text.strip().translate(_MINUS)
        value = self._number(word)
        if self._starts_late(word, found) or self._ends_early(word, found):
            whole = re.split(r"[\s=:]", found.before)[-1][-20:] + word + re.split(r"\s", found.after)[0][:20]
            raise Unreadable(
                f"the pattern of {self.name} takes only {word} of {whole}. {_USE_ALL}, and say what precedes it"
            )
        return value

    def _number(self, word: str) -> float:
        if word and set(word) == {"*"}:
            raise Unreadable(f"{self.name} is {word} in {self.file}: the number overflowed its format")
        number = _NUMBER.fullmatch(word)
        if number and not (number[3] and len(number[3]) < 4 and "." not in word):  # 2024-12 is a month
            value = float(f"{number[1]}e{number[2] or number[3] or 0}")
            if math.isfinite(value):
                return value
        fix = ". Have the solver write a decimal point and no commas" * bool(re.search(r"\d,\d", word))
        raise Unreadable(f"{self.name} is '{word[:40]}' in {self.file}, which is not a number{fix}")

    def _check_no_negative_is_skipped(self, path: Path, found: Found | None) -> None:
        """A group that cannot take a sign passes over a last value that is negative, for an earlier one."""
        if _TAKES_A_SIGN.search(self.expression):
            return
        for blank in " 0":  # either leaves every character in its place
            unsigned = last_group(path, self.expression, lambda text: _SIGN.sub(blank, text))  # noqa: B023
            if unsigned and (found is None or unsigned.position > found.position):
                raise self._sign_skipped(unsigned, blank)

    def _sign_skipped(self, unsigned: Found, blank: str) -> Unreadable:
        number = unsigned.text.removeprefix(blank)[:40]
        return Unreadable(f"the pattern of {self.name} cannot take the sign of -{number}. {_USE_ALL}")

    def _starts_late(self, word: str, found: Found) -> bool:
        if found.text[0].isspace() or _STARTS_ON_PURPOSE.search(self.expression):
            return False
        digits = word.lstrip("+-")
        left = [r"[\d.][EeDd][-+]?"] if digits.isdigit() else []  # the word is an exponent
        if word != digits:
            left += [r"\d\.\d*"] if digits.isdigit() else []
        else:
            left += [r"(?<!-)-", r"[=:] *- +", r"\d"]
            left += [r"(?<![^\W\d])(?<!\.)\."] if "." not in word else []
            if not _NAMES_A_COMMA.search(self.expression) and re.match(r"\d{3}\.|[^.]*$", word):
                left.append(r"\d,")
        return bool(left and re.search(rf"(?:{'|'.join(left)})\Z", found.before[-20:].translate(_MINUS)))

    def _ends_early(self, word: str, found: Found) -> bool:
        if found.text[-1].isspace():
            return False
        left = [] if _COLUMNS.search(self.expression) else [r"\d"]
        if re.fullmatch(r"[-+]?[\d.]+", word):  # it has no exponent
            left += [r"\.?[EeDdQq][-+]?\d", r"[-+]\d{3}(?![\d.])"]
            left += [r"[-+]\d\d?(?![\d.])"] if "." in word else [r"\.[-+]?\d"]
            if not _NAMES_A_COMMA.search(self.expression):
                left += [r",\d"] if "." not in word else []
                left += [r",\d+(?![\d.,])"] if re.fullmatch(r"[-+]?[1-9]\d{0,2}\.\d{3}", word) else []
        return bool(left and re.match("|".join(left), found.after.translate(_MINUS)))
