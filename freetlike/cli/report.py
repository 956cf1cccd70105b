"""`freetlike report`."""

from __future__ import annotations

from pathlib import Path

import click

from freetlike.cli.options import HTML, PATH
from freetlike.cli.output import show, warn


@click.command()
@click.argument("folder", type=PATH, metavar="DIR")
@HTML
def report(folder: Path, html: bool) -> None:
    """Redraw a result folder's report, with no model runs."""
    from freetlike.report.faults import contained
    from freetlike.report.terminal.bars import TerminalProgress
    from freetlike.results import load
    from freetlike.results.folder import PAGE, REPORT
    from freetlike.results.lock import locked

    results = load(folder)
    folder = folder if folder.is_dir() else folder.parent
    shown = {warning.message for case in results.cases.values() for warning in case.warnings}
    with locked(folder):
        with contained(folder / REPORT):
            from freetlike.report.pdf.document import write_report

            notices = write_report(folder, TerminalProgress(), results)
        if html:
            with contained(folder / PAGE):
                from freetlike.report.html.page import write_page

                write_page(folder, TerminalProgress(), results)
    show(results, folder, as_json=False)
    warn([notice for notice in notices if notice.message not in shown])
