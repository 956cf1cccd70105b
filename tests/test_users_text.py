"""Odd titles, names and units, from the study file to every output."""

import openpyxl
from pypdf import PdfReader

STUDY = r"""
title = "#panic() $x^2$ [/bold] \u001b[31m \U0010FFFD"
[variables]
σ = { distribution = "normal", mean = 3, std = 1, unit = '$\frac{$', description = "=1+1" }
[model.formulas]
Δ = "σ - 1"
[limit_states."../up: *a*"]
failure = "Δ < 0"
methods = "form"
[sampling]
size = 8
[cases."../=case"]
"""


def test_text_stays_text_in_the_terminal_the_pdf_the_workbook_and_file_names(write, cli, here):
    done = cli("run", write("s.toml", STUDY), "-o", "out", "--xlsx")
    assert r"#panic() $x^2$ [/bold] \x1b[31m" in done.stdout and "\x1b" not in done.output
    assert "missing-glyph" in done.stderr and "U+10FFFD" in done.stderr
    printed = " ".join(PdfReader("out/report.pdf").pages[0].extract_text().split())
    assert all(
        text in printed for text in ("#panic() $x^2$ [/bold]", "[U+10FFFD]", r"$\frac{$", "../up: *a*")
    )
    book = openpyxl.load_workbook("out/results.xlsx")
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert [cell.data_type for cell in cells if cell.value == "=1+1"] == ["s"]
    assert next(book["Sample"].values) == ("run", "σ", "Δ") and book["Sample"].max_row == 9
    assert {path.name for path in here.iterdir()} == {"s.toml", "out"}
    assert {path.parent.name for path in here.glob("out/**/*") if path.is_file()} == {"out", "figures"}
