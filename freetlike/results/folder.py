"""Writes and reads the result folder."""

from __future__ import annotations

import json
import os
import re
from contextlib import suppress
from pathlib import Path

from pydantic import ValidationError

from freetlike.errors import InputError
from freetlike.results.files import replacing
from freetlike.results.records import FORMAT, Results, columns_of
from freetlike.results.sample_file import write_sample

RESULTS = "results.json"
STORE = "runs.sqlite"
REPORT = "report.pdf"
WORKBOOK = "results.xlsx"
FIGURES = "figures"
DRAWN = (
    ".drawn"  # in FIGURES: the names of our own figures, one a line, so that the user's files are left alone
)


def to_json(results: Results) -> str:
    text = json.dumps(results.model_dump(), indent=1, allow_nan=False)
    # A row of numbers reads best on one line. Line breaks inside JSON strings are escaped, so no text matches.
    return re.sub(r"\[\n[-+\d.enul,\s]*\]", lambda row: f"[{' '.join(row[0][1:-1].split())}]", text) + "\n"


def save(results: Results, folder: Path, study: bytes | None) -> None:
    """Write the numbers, results.json last, and remove what was drawn from earlier ones."""
    outdated = [folder / REPORT, folder / WORKBOOK, *drawn_figures(folder)]
    with suppress(InputError):
        outdated += [folder / case.sample.file for case in read_results(folder).cases.values()]
    samples = [folder / case.sample.file for case in results.cases.values()]
    copy = folder / results.provenance.study
    with replacing(*samples, *([copy] if study else []), folder / RESULTS) as drafts:
        for name, draft in zip(results.cases, drafts, strict=False):
            write_sample(draft, columns_of(results, name))
        if study:
            drafts[-2].write_bytes(study)
        drafts[-1].write_text(to_json(results), encoding="utf-8")
    for path in set(outdated) - set(samples):
        with suppress(OSError):
            path.unlink()
    results._folder = folder


def drawn_figures(folder: Path) -> list[Path]:
    with suppress(OSError, ValueError):
        names = (folder / FIGURES / DRAWN).read_text(encoding="utf-8").splitlines()
        return [folder / FIGURES / Path(name).name for name in names]
    return []


def load(folder: str | os.PathLike[str]) -> Results:
    """Open a result folder."""
    results = read_results(Path(folder).parent if Path(folder).name == RESULTS else Path(folder))
    for name in results.cases:  # now, while they still belong to these numbers
        columns_of(results, name)
    return results


def read_results(folder: Path) -> Results:
    """results.json alone; the samples are read when first asked for."""
    path = folder / RESULTS
    try:
        data = json.loads(path.read_bytes())
        if data["format"] > FORMAT:
            message = (
                f"{data['format']} is newer than the {FORMAT} that this release reads. Upgrade freetlike."
            )
            raise InputError(message, "format", str(path))
        results = Results.model_validate(data)
        if any(Path(case.sample.file).name != case.sample.file for case in results.cases.values()):
            raise ValueError("a sample file lies outside the folder")
    except InputError:
        raise
    except OSError as error:
        raise InputError(
            f"{error.strerror}. Give a folder that `freetlike run` wrote.", file=str(path)
        ) from None
    except (ValidationError, ValueError, KeyError, TypeError) as error:
        cause = " ".join(str(error).split())[:150]
        raise InputError(
            f"this is not a whole result file ({cause}). Run the study again.", file=str(path)
        ) from None
    results._folder = folder
    return results
