"""`freetlike fit`."""

from __future__ import annotations

from pathlib import Path

import click

from freetlike.cli.options import JSON, PATH
from freetlike.cli.output import warn


@click.command()
@click.argument("data", type=PATH)
@click.option("--column", help="The column of measurements, if there are several.")
@click.option("--censored", metavar="COLUMN", help="The column that marks the run-outs.")
@click.option("--sheet", help="The workbook's sheet, if there are several.")
@click.option(
    "--decimal", type=click.Choice([".", ","]), help="The decimal mark, if the file leaves it in doubt."
)
@JSON
@click.option("-o", "--output", type=PATH, metavar="PNG", help="Probability plots.  [default: DATA-fit.png]")
def fit(
    data: Path,
    column: str | None,
    censored: str | None,
    sheet: str | None,
    decimal: str | None,
    as_json: bool,
    output: Path | None,
) -> None:
    """Rank the distributions that fit a column of measurements.

    DATA is a CSV, TSV or XLSX file. Also gives characteristic values, and the lines to paste into a study.
    """
    import json

    from freetlike.pipeline.fit import fit_column
    from freetlike.report.content.topics.fits import data_keys, fit_record
    from freetlike.report.terminal.fits import print_fits

    found = fit_column(data, column, sheet, decimal, output, censored)
    keys = data_keys(data, found.measured.column, censored, sheet, decimal)
    if as_json:
        record = fit_record(
            found.measured, found.fits, found.skipped, found.notices, found.plot, found.predictions, keys
        )
        click.echo(json.dumps(record, indent=1, allow_nan=False))
    else:
        print_fits(found.measured, found.fits, found.skipped, found.plot, found.predictions, keys)
    warn(found.notices)
