"""Reads responses from a solver's output."""

from __future__ import annotations

import codecs
import re
from collections import deque
from dataclasses import dataclass
from pathlib import Path

STDOUT, STDERR = "stdout.txt", "stderr.txt"
# Fortran writes D for E, and drops the letter when the exponent has three digits.
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[EeDdQq]([-+]?\d+)|([-+]\d{3}))?")
_GOES_ON = re.compile(r"[EeDd][-+]?\d|[-+]\d{3}(?![\d.])|\.\d")


class Unreadable(Exception):
    """The output does not hold the response."""


@dataclass(frozen=True)
class Pattern:
    name: str
    file: str
    expression: str

    def read(self, text: str) -> float:
        last = deque(re.finditer(self.expression, text, re.MULTILINE), maxlen=1)
        if not last or last[0][1] is None:
            raise Unreadable(f"nothing in {self.file} matches the pattern of {self.name}")
        word, after = last[0][1].strip(), text[last[0].end(1) : last[0].end(1) + 6]
        if word and set(word) == {"*"}:
            raise Unreadable(f"{self.name} is {word} in {self.file}: the number overflowed its format")
        number = _NUMBER.fullmatch(word)
        if number is None:
            raise Unreadable(f"{self.name} is '{word[:40]}' in {self.file}, which is not a number")
        if not (number[2] or number[3]) and _GOES_ON.match(after) and not ("." in word and after[0] == "."):
            whole = word + after.split()[0]
            raise Unreadable(
                f"the pattern of {self.name} takes only {word} of {whole}. Use (\\S+) for the number"
            )
        return float(f"{number[1]}e{number[2] or number[3] or 0}")


def read_output(folder: Path, file: str) -> str:
    try:
        content = (folder / file).read_bytes()
    except OSError:
        raise Unreadable(f"the solver wrote no {file}") from None
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", "replace").replace("\r\n", "\n")
    try:
        return content.decode("utf-8-sig").replace("\r\n", "\n")
    except UnicodeDecodeError:
        return content.decode("cp1252", "replace").replace("\r\n", "\n")
