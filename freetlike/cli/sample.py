"""`freetlike sample`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from freetlike.cli.options import CASE, PATH, SEED, SIZE, STUDY
from freetlike.cli.output import warn


@click.command()
@STUDY
@click.option("-o", "--output", type=PATH, metavar="FILE", required=True, help="The CSV file to write.")
@CASE
@SIZE
@SEED
def sample(study: Path, output: Path, case: str | None, **options: Any) -> None:
    """Write the sample, for a model that is run elsewhere."""
    from freetlike.pipeline.external_runs import write_inputs
    from freetlike.pipeline.study import Options
    from freetlike.report.terminal.bars import TerminalProgress

    size, notices = write_inputs(study, output, case, Options(progress=TerminalProgress(), **options))
    warn(notices)
    click.echo(
        f"Wrote {size} runs to {output}. Add a column for each response, then use `freetlike analyze`."
    )
