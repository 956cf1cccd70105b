"""The command line. Each command imports what it needs when it runs, so that --help is instant."""

from __future__ import annotations

import atexit
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from freetlike import __version__

if TYPE_CHECKING:
    from freetlike.errors import Notice
    from freetlike.results import Results

PATH = click.Path(path_type=Path, readable=False)
INTERRUPTED = 130


class _Commands(click.Group):
    """Turns our errors into a message and an exit code."""

    def invoke(self, ctx: click.Context) -> Any:
        from freetlike.errors import FreetlikeError

        try:
            return super().invoke(ctx)
        except FreetlikeError as error:
            _say(f"Error: {error}")
            sys.exit(error.exit_code)
        except MemoryError:
            _say("Error: out of memory. Use a smaller sampling.size or fewer cases.")
            sys.exit(1)
        except KeyboardInterrupt:
            _say("Interrupted. Finished solver runs are kept; run the same command to go on.")
            sys.exit(INTERRUPTED)


def _say(message: str) -> None:
    """To standard error. Users' text may be quoted in it, so control characters are spelt out."""
    click.echo("".join(c if c.isprintable() or c in "\n\u00a0" else repr(c)[1:-1] for c in message), err=True)


def _warn(notices: list[Notice]) -> None:
    for notice in notices:
        _say(f"warning [{notice.code}] {notice.message}")


@contextmanager
def _models_print_to_stderr() -> Iterator[None]:
    """Standard output is kept for results, even against a model's compiled code or child processes."""
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)


def _vet(study: Path, size: int | None = None, seed: int | None = None) -> None:
    """Refuses a faulty study before the seconds that the numerical libraries take to load."""
    from freetlike.study.loading import load_study

    with suppress(OSError):  # reading it again gives the message
        if study.is_file():  # a pipe could be read only once
            load_study(study, size=size, seed=seed)


def _show(results: Results, folder: Path, as_json: bool) -> None:
    from freetlike.report.terminal.summary import print_summary, print_warnings
    from freetlike.results.folder import to_json

    if as_json:
        click.echo(to_json(results), nl=False)
    else:
        print_summary(results, folder)
    print_warnings(results)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="freetlike")
def main() -> None:
    """Reliability analysis around your own response model.

    \b
    A first report:
      freetlike example pier-scour
      freetlike run pier-scour.toml
    """
    # By default the collector spends a tenth of a short run on the libraries' objects, and scans them at exit.
    gc.set_threshold(20_000, 2, 5)
    atexit.register(gc.freeze)


STUDY = click.argument("study", type=PATH)
OUTPUT = click.option(
    "-o", "--output", type=PATH, metavar="DIR", help="Result folder.  [default: results/STUDY]"
)
SIZE = click.option("--size", type=int, help="Runs in the sample, in place of the study's.")
SEED = click.option("--seed", type=int, help="Seed, in place of the study's.")
CASE = click.option("--case", help="The case, if the study has several.")
NO_REPORT = click.option("--no-report", is_flag=True, help="Skip the PDF and the figures.")
JSON = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of the summary.")
XLSX = click.option("--xlsx", "workbook", is_flag=True, help="Also write the results as a workbook.")


@main.command()
@STUDY
@OUTPUT
@SIZE
@SEED
@click.option("--jobs", type=click.IntRange(1, 1024), default=1, metavar="N", help="Model runs side by side.")
@click.option("--scheduler", metavar="ADDRESS", help="Run the model on a Dask cluster.")
@click.option("--extend", is_flag=True, help="Grow the sample in DIR to --size, keeping its runs.")
@click.option("--retry-failed", is_flag=True, help="Try the stored failed runs again.")
@NO_REPORT
@JSON
@XLSX
def run(study: Path, output: Path | None, no_report: bool, as_json: bool, **options: Any) -> None:
    """Sample, run the model, and report."""
    _vet(study, options["size"], options["seed"])
    from freetlike.pipeline.study import Options, execute
    from freetlike.report.terminal.bars import TerminalProgress

    folder = output or Path("results", study.stem)
    with _models_print_to_stderr():
        results = execute(
            study, Options(folder, report=not no_report, progress=TerminalProgress(), **options)
        )
    _show(results, folder, as_json)


@main.command()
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
    _warn(notices)
    click.echo(
        f"Wrote {size} runs to {output}. Add a column for each response, then use `freetlike analyze`."
    )


@main.command()
@STUDY
@click.option(
    "--responses", type=PATH, metavar="FILE", required=True, help="A table: run, and the responses."
)
@OUTPUT
@CASE
@SIZE
@SEED
@NO_REPORT
@JSON
@XLSX
def analyze(
    study: Path,
    responses: Path,
    output: Path | None,
    case: str | None,
    no_report: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Report on responses that were computed elsewhere."""
    from freetlike.pipeline import external_runs as elsewhere
    from freetlike.pipeline.study import Options
    from freetlike.report.terminal.bars import TerminalProgress

    folder = output or Path("results", study.stem)
    chosen = Options(folder, report=not no_report, progress=TerminalProgress(), **options)
    _show(elsewhere.analyze(study, responses, case, chosen), folder, as_json)


@main.command()
@STUDY
def check(study: Path) -> None:
    """Validate a study, and run its model once at the means."""
    _vet(study)
    from freetlike.pipeline import checking
    from freetlike.report.terminal.summary import print_table, print_variables

    warned: list[Notice] = []
    for case in checking.check(study):
        print_variables(case.variables, f"Case {case.name}: variables")
        _warn([notice for notice in case.notices if notice not in warned])
        warned += case.notices
        if responses := case.run_at_means():
            rows = [[name, f"{value:.10g}"] for name, value in responses.items()]
            print_table("The model at the means", ["response", "value"], rows)
    click.echo("The study is valid.")


@main.command()
@click.argument("folder", type=PATH, metavar="DIR")
def report(folder: Path) -> None:
    """Redraw the figures and the PDF from a result folder, with no model runs."""
    from freetlike.report.pdf.document import write_report
    from freetlike.report.terminal.bars import TerminalProgress
    from freetlike.results import load
    from freetlike.results.files import locked

    results = load(folder)
    folder = folder if folder.is_dir() else folder.parent
    shown = {warning.message for case in results.cases.values() for warning in case.warnings}
    with locked(folder):
        notices = write_report(folder, TerminalProgress())
    _show(results, folder, as_json=False)
    _warn([notice for notice in notices if notice.message not in shown])


@main.command()
@click.argument("name", required=False)
@click.argument("folder", type=PATH, default=".", metavar="[DIR]")
def example(name: str | None, folder: Path) -> None:
    """Copy an example study into DIR (default: here), or list the examples."""
    import shlex

    from freetlike import examples

    if name is None:
        for known, title in examples.titles().items():
            click.echo(f"{known:<12} {title}")
        click.echo("\nCopy one with: freetlike example NAME")
        return
    files = examples.copy_example(name, folder)
    click.echo(f"Wrote {', '.join(map(str, files))}. Next: freetlike run {shlex.quote(str(files[0]))}")


@main.command()
def distributions() -> None:
    """List the distributions, and the keys that give each."""
    from freetlike.study.distributions import DISTRIBUTIONS, NOTES

    for name, keys in DISTRIBUTIONS.items():
        click.echo(f"{name:<12} {keys}")
    click.echo("\n" + "\n".join(NOTES))


@main.command()
@click.argument("data", type=PATH)
@click.option("--column", help="The column of measurements, if there are several.")
@click.option("--sheet", help="The workbook's sheet, if there are several.")
@click.option(
    "--decimal", type=click.Choice([".", ","]), help="The decimal mark, if the file leaves it in doubt."
)
@JSON
@click.option("-o", "--output", type=PATH, metavar="PNG", help="Probability plots.  [default: DATA-fit.png]")
def fit(
    data: Path, column: str | None, sheet: str | None, decimal: str | None, as_json: bool, output: Path | None
) -> None:
    """Rank the distributions that fit a column of measurements."""
    from freetlike import fit_command

    fit_command.fit(data, column, sheet, decimal, as_json, output)


@main.command()
def schema() -> None:
    """Print the JSON Schema of a study file, for editors.

    \b
    Save it beside the study, and name it on the study's first line:
      freetlike schema > study.schema.json
      #:schema ./study.schema.json
    """
    import json

    from freetlike.study.json_schema import study_schema

    click.echo(json.dumps(study_schema(), indent=1))
