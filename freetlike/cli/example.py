"""`freetlike example`: the studies that ship with the package."""

from __future__ import annotations

import os
import tomllib
from pathlib import Path

import click

from freetlike.cli.options import PATH
from freetlike.errors import InputError, listing, suggest
from freetlike.surroundings import command_line

_PACKAGE = Path(__file__).parents[1]
# The wheel carries studies/ and models/ inside the package; a checkout has them beside it.
_ROOT = _PACKAGE / "_examples" if (_PACKAGE / "_examples").is_dir() else _PACKAGE.parent


@click.command()
@click.argument("name", required=False)
@click.argument("folder", type=PATH, default=".", metavar="[DIR]")
def example(name: str | None, folder: Path) -> None:
    """Copy an example study, or list the examples.

    The study and its model's files go into DIR, by default the current folder.
    """
    if name is None:
        for known, title in titles().items():
            click.echo(f"{known:<12} {title}")
        click.echo("\nCopy one with: freetlike example NAME")
        return
    files = copy_example(name, folder)
    click.echo(f"Wrote {', '.join(map(str, files))}. Next: freetlike run {command_line([str(files[0])])}")


def titles() -> dict[str, str]:
    studies = sorted((_ROOT / "studies").glob("*.toml"))
    return {path.stem: tomllib.loads(path.read_text(encoding="utf-8"))["title"] for path in studies}


def copy_example(name: str, folder: Path) -> list[Path]:
    """Copy a study, and its model's files beside it. The study comes first in the list."""
    name = name.removesuffix(".toml")
    if name not in titles():
        raise InputError(f"there is no example '{name}'. {suggest(name, titles())}")
    study = (_ROOT / "studies" / f"{name}.toml").read_text(encoding="utf-8")
    files = {folder / f"{name}.toml": study.replace("../models/", "").encode()}
    for path in sorted((_ROOT / "models").glob("*.*")):
        if f"../models/{path.name}" in study:
            files[folder / path.name] = path.read_bytes()
    try:
        if edited := [
            path for path, content in files.items() if os.path.lexists(path) and path.read_bytes() != content
        ]:
            raise InputError(f"{listing(edited)} would be overwritten. Move it, or name another folder.")
        folder.mkdir(parents=True, exist_ok=True)
        for path, content in files.items():
            path.write_bytes(content)
    except OSError as error:
        raise InputError(
            f"cannot write here: {error.strerror}. Name another folder.", file=str(folder)
        ) from None
    return list(files)
