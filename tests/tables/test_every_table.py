"""Each way of saving a table, applied to each kind of table."""

import csv
import io

import numpy as np
import openpyxl
import pytest

from freetlike.response.backends.elsewhere.response_file import read_responses
from freetlike.tables.matrix_file import read_matrix
from freetlike.tables.measurements import read_measurements


def measurements(path):
    return read_measurements(path, "Größe").values.tolist()


def matrix(path):
    return sorted(read_matrix(path, ["Größe", "B"]))


def responses(path):
    found = read_responses(path, {"R": np.array([0.5, 1.5, 2.5])}, ["R"], ["Größe"])
    return {name: values.tolist() for name, values in found.responses.items()}


TABLES = {
    measurements: ([["id", "Größe"], ["a", 31.2], ["b", -28.45], ["c", 30]], [31.2, -28.45, 30]),
    matrix: (
        [["", "B", "Größe"], ["B", 1, ""], ["Größe", -0.25, 1]],
        [("B", "B", 1), ("Größe", "B", -0.25), ("Größe", "Größe", 1)],
    ),
    responses: (
        [["run", "R", "Größe"], [2, 1.5, -0.75], [1, 0.5, 1234.5], [3, 2.5, 4]],
        {"Größe": [1234.5, -0.75, 4]},
    ),
}
LAYOUTS = {
    "clean": lambda rows: rows,
    "title": lambda rows: [["Tests, series 2; 2024"], [], *rows],
    "export details": lambda rows: [["Exported:", "2024-03-01"], ["By:", "J. Novák"], [], *rows],
    "empty rows": lambda rows: [[], *rows[:2], [], [""] * 3, *rows[2:], [], [" "]],
    "spaces": lambda rows: [[f" {cell}\u00a0" for cell in row] for row in rows],
    "capitals": lambda rows: [[name.upper() for name in rows[0]], *rows[1:]],
    "margins": lambda rows: [["", *row, ""] for row in rows],
    "reversed": lambda rows: [row[::-1] for row in rows],
    "remark": lambda rows: [*rows, [], ["Source: the laboratory"]],
}


def as_text(separator, mark, encoding, newline):
    def save(rows):
        writer = csv.writer(text := io.StringIO(), delimiter=separator, lineterminator=newline)
        writer.writerows([str(cell).replace(".", mark) for cell in row] for row in rows)
        return text.getvalue().encode(encoding)

    return save


def as_workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


FORMATS = {
    "utf-8": as_text(",", ".", "utf-8", "\n"),
    "byte-order mark": as_text(",", ".", "utf-8-sig", "\r\n"),
    "quoted decimal commas": as_text(",", ",", "utf-8", "\n"),
    "european excel": as_text(";", ",", "cp1252", "\r\n"),
    "unicode text": as_text("\t", ",", "utf-16", "\r\n"),
    "old mac": as_text(";", ".", "cp1250", "\r"),
    "xlsx": as_workbook,
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("read", TABLES)
def test_every_format_gives_what_the_clean_table_gives(tmp_path, read, layout):
    rows, truth = TABLES[read]
    for name, save in FORMATS.items():
        (path := tmp_path / name).write_bytes(save(LAYOUTS[layout](rows)))
        assert read(path) == truth, name
