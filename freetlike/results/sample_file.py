"""The sample as a CSV file, at full precision."""

from __future__ import annotations

import csv
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from freetlike.errors import InputError

_ROWS_AT_ONCE = 10_000


def as_cell(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    return f"'{text}" if re.match(r"[=+\-@\t\r]", text) else text


def write_sample(path: Path, columns: Mapping[str, np.ndarray]) -> None:
    # Excel reads UTF-8 only behind a byte-order mark, which other readers trip on; so mark only where needed.
    with path.open("w", newline="", encoding="utf-8" if "".join(columns).isascii() else "utf-8-sig") as file:
        csv.writer(file, lineterminator="\n").writerow(map(as_cell, columns))
        for start in range(0, len(columns["run"]), _ROWS_AT_ONCE):
            cells = (map(repr, column[start : start + _ROWS_AT_ONCE].tolist()) for column in columns.values())
            file.write("".join(",".join(row) + "\n" for row in zip(*cells, strict=True)).replace("nan", ""))


def read_sample(path: Path, names: Sequence[str], size: int) -> dict[str, np.ndarray]:
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            rows = csv.reader(file)
            header = next(rows, [])
            table = np.fromiter((cell or "nan" for row in rows for cell in row), float)
        if header != [as_cell(name) for name in names] or table.size != size * len(names):
            raise ValueError("its rows or columns differ from results.json")
    except (OSError, ValueError, csv.Error) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"cannot read this sample: {cause}. Restore it, or run the study again.", file=str(path)
        ) from None
    columns = dict(zip(names, table.reshape(size, -1).T, strict=True))
    return {**columns, "run": columns["run"].astype(int)}
