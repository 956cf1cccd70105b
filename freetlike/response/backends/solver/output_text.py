"""Searches a solver's output files, in memory that does not grow with their size."""

from __future__ import annotations

import codecs
import mmap
import re
import tempfile
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

WINDOW = 2**22  # characters searched at a time
OVERLAP = 2**20  # read beyond them, so that a match which starts in a window also ends in it
_CONTEXT = 300  # characters kept on each side of a match
# (?s), [\s\S] and (.*\n)* let a match run over any number of lines, so no overlap is enough.
_SPANS_LINES = re.compile(r"\(\?[a-zA-Z]*s|\[\^?\\[sSdDwW]\\[sSdDwW]\]|\\[ns][^()]*\)+[*+{]")

Which = Literal["first", "last", "all"]


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("freetlike-cp1252", _as_cp1252)


@dataclass(frozen=True)
class Found:
    """A group of a match, with the text around it."""

    before: str
    text: str
    after: str
    position: int  # of its start in the file, to tell which of two comes later

    @property
    def line(self) -> str:
        text = self.text.strip("\n")
        before = "" if self.text.startswith("\n") else self.before.rpartition("\n")[2]
        after = "" if self.text.endswith("\n") else self.after.partition("\n")[0]
        return " ".join((before + text[:_CONTEXT] + after).split())


def first_match(path: Path, expression: str) -> Found | None:
    return _final(_search(path, expression, 0, "first"))


def last_group(path: Path, expression: str, edit: Callable[[str], str] = str) -> Found | None:
    """The group of the last match, in the text as `edit` leaves it."""
    return _final(_search(path, expression, 1, "last", edit))


def every_group(path: Path, expression: str, edit: Callable[[str], str] = str) -> Iterator[Found]:
    return filter(None, _search(path, expression, 1, "all", edit))


def _final(found: Iterator[Found | None]) -> Found | None:
    return next(iter(deque(found, 1)), None)


def ending(path: Path) -> str:
    return "".join(deque(_pieces(path), maxlen=2))[-4 * _CONTEXT :]


def _pieces(path: Path) -> Iterator[str]:
    """The text, with Unix line ends. A byte that is not UTF-8 is read as Windows writes it."""
    with path.open("rb") as stream:
        is_wide = stream.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    encoding, errors = ("utf-16", "replace") if is_wide else ("utf-8-sig", "freetlike-cp1252")
    with path.open(encoding=encoding, errors=errors, newline="") as text:
        while piece := text.read(WINDOW):
            if piece.endswith("\r"):
                piece += text.read(1)
            yield piece.replace("\r\n", "\n") if "\r" in piece else piece


def _search(
    path: Path, expression: str, group: int, which: Which, edit: Callable[[str], str] = str
) -> Iterator[Found | None]:
    """The last match comes after those that were the last of their windows."""
    pieces = map(edit, _pieces(path))
    if _SPANS_LINES.search(expression) and path.stat().st_size > WINDOW:
        yield from _search_on_disk(pieces, path.parent, expression, group, which)
        return
    pattern = re.compile(expression, re.MULTILINE)
    text, start, dropped = next(pieces, ""), 0, 0
    while True:
        following = next(pieces, None)
        stop, chosen = len(text) + 1 if following is None else len(text) - OVERLAP, None
        for match in pattern.finditer(text, start):
            if match.start() >= stop:
                break
            chosen = match
            if which != "last":
                yield _found(match, group, dropped)
                if which == "first":
                    return
        if chosen:
            start = chosen.end()
            if which == "last":
                yield _found(chosen, group, dropped)
        if following is None:
            return
        cut = max(0, stop - _CONTEXT)
        text, start, dropped = text[cut:] + following, max(start, stop) - cut, dropped + cut


def _search_on_disk(
    pieces: Iterator[str], folder: Path, expression: str, group: int, which: Which
) -> Iterator[Found | None]:
    """In a mapped copy, whose pages the system can drop whenever it needs the memory."""
    escaped = re.sub(r"\\u([0-9a-fA-F]{4})|\\.", lambda m: chr(int(m[1], 16)) if m[1] else m[0], expression)
    pattern = re.compile(escaped.encode(), re.MULTILINE)
    with tempfile.TemporaryFile(dir=folder) as copy:
        copy.writelines(piece.encode() for piece in pieces)
        copy.flush()
        with mmap.mmap(copy.fileno(), 0, access=mmap.ACCESS_READ) as text:
            matches = pattern.finditer(text)
            try:
                for match in deque(matches, 1) if which == "last" else matches:
                    yield _found(match, group, 0)
                    if which == "first":
                        return
            finally:
                del matches  # the map cannot close while a search holds it


def _found(match: re.Match[Any], group: int, dropped: int) -> Found | None:
    start, end = match.span(group)
    if start < 0:
        return None
    cuts = ((max(0, start - _CONTEXT), start), (start, min(end, start + OVERLAP)), (end, end + _CONTEXT))
    parts = (match.string[low:high] for low, high in cuts)
    before, text, after = (p if isinstance(p, str) else p.decode(errors="replace") for p in parts)
    return Found(before, text, after, dropped + start)
