"""A column that marks the run-outs among measurements."""

from __future__ import annotations

import re

import numpy as np

from freetlike.errors import InputError, listing
from freetlike.tables.cells import shown
from freetlike.tables.reader import Table

_YES = {
    "1",
    "yes",
    "y",
    "true",
    "t",
    "x",
    "*",
    "+",
    ">",
    "✓",
    "✔",
    "×",
    "ja",
    "j",
    "wahr",
    "oui",
    "vrai",
    "ano",
}
_YES |= {"runout", "censored", "suspended", "survived", "unbroken"}
_NO = {"0", "no", "n", "false", "f", "-", "–", "nein", "falsch", "non", "faux", "ne", "nee"}
_NO |= {"failed", "failure", "fail", "broken", "fracture", "exact", "uncensored"}
_OF_RUN_OUTS = re.compile(r"(is.?)?(run.?outs?|censored|censoring|durchläufer)", re.IGNORECASE)
# In survival analysis such a column has 1 for a failure, which is the opposite.
_OF_FAILURES = re.compile(r"fail|event|broke|fracture|status|observed|uncensored", re.IGNORECASE)


def read_marks(table: Table, column: str, notes: list[str]) -> np.ndarray:
    """Which rows are run-outs. An empty cell is none."""
    cells = [shown(cell) for cell in table.cells(column)]
    words = [re.sub(r"[.,]0*$|(?<=\w)[- _](?=\w)", "", cell.strip().casefold()) for cell in cells]
    for row, cell, word in zip(table.rows, cells, words, strict=True):
        if cell and word not in _YES | _NO:
            message = f"'{cell:.40}' is no mark. Write 1, yes or x for a run-out, and 0, no or nothing for the others."
            raise InputError(message, f"row {row}, column '{column}'", table.file)
    blanks = [row for row, word in zip(table.rows, words, strict=True) if not word]
    if blanks and not _NO.isdisjoint(words):
        notes.append(f"Column '{column}' is empty in row {listing(blanks)}, which was read as no run-out.")
    if _OF_FAILURES.search(column) and (yes := sorted({word for word in words if len(word) < 5} & _YES)):
        notes.append(
            f"'{yes[0]}' in column '{column}' was read as a run-out. If it marks a failure, swap the marks."
        )
    return np.array([word in _YES for word in words])


def unread_marks(table: Table) -> list[str]:
    """Run-outs that are taken for failures give too short a life and too little scatter."""
    return [
        f"Column '{column}' seems to mark run-outs, but every value was taken as exact. If it does, write "
        f'censored = "{column}" in a study, or give --censored in `freetlike fit`.'
        for column in table.columns
        if _OF_RUN_OUTS.fullmatch(column.strip())
    ]
