"""Checks a study's command model, and reads the files that it needs."""

from __future__ import annotations

import os
import re
import shlex
import shutil
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path, PurePosixPath, PureWindowsPath

from freetlike.errors import InputError
from freetlike.response import templates
from freetlike.response.command import Command
from freetlike.response.fingerprint import fingerprint, needed_files
from freetlike.response.outputs import STDOUT, Pattern
from freetlike.study import limits, text
from freetlike.study.schema import Model, Output
from freetlike.study.validation import check_name

_SCRIPTS = {
    ".py",
    ".sh",
    ".bat",
    ".cmd",
    ".ps1",
    ".m",
    ".r",
    ".jl",
    ".pl",
    ".tcl",
    ".js",
    ".lua",
    ".exe",
    ".jar",
}


def read_command(
    spec: Model, variables: Collection[str], folder: Path, runs: Path
) -> tuple[Command, list[str], str]:
    """The command, the variables that it reads, and its fingerprint."""
    assert spec.command is not None
    if not spec.outputs:
        message = "this is missing. Say where each response stands: g = { pattern = 'MARGIN = *(\\S+)' }."
        raise InputError(message, "model.outputs")
    field, texts = "model.command", {}
    try:
        used = templates.fields(spec.command, variables)
        for name, written in spec.templates.items():
            field = f"model.templates.{name}"
            content = text.read_bytes(text.resolve(folder, written), limits.TABLE_BYTES)
            if b"\0" in content[:2000]:
                raise InputError(
                    f"{written} is UTF-16 or binary, so its fields cannot be filled. Save it as UTF-8."
                )
            texts[_inside(name)] = content.decode("utf-8-sig", "surrogateescape")
            used += templates.fields(texts[_inside(name)], variables)
    except InputError as error:
        raise InputError(error.message, field) from None
    files = needed_files(spec, folder)
    patterns = tuple(_pattern(name, output) for name, output in spec.outputs.items())
    for pattern in patterns:
        if pattern.file not in texts and pattern.file in (file.name for file in files):
            message = (
                f"{pattern.file} is an output too, so a run that wrote nothing would be read from this copy."
            )
            raise InputError(f"{message} Remove it here.", "model.files")
    command = Command(spec.command, texts, tuple(files), patterns, spec.timeout, folder, runs)
    described = [
        spec.command,
        sorted(texts.items()),
        sorted((p.name, p.file, p.expression) for p in patterns),
    ]
    scripts = _scripts(spec.command, folder)
    return command, list(dict.fromkeys(used)), fingerprint(described, [*files, *scripts])


def _inside(name: str) -> str:
    """Runs go side by side, so each may touch its own folder only."""
    path = PurePosixPath(name.replace("\\", "/"))
    if path.is_absolute() or PureWindowsPath(name).drive or ".." in path.parts or not path.parts:
        raise InputError(f"'{name}' lies outside the run's own folder. Give a plain name, such as job.inp.")
    return str(path)


def _pattern(name: str, output: Output) -> Pattern:
    field = f"model.outputs.{name}"
    check_name(name, field)
    try:
        groups = re.compile(output.pattern).groups
        file = _inside(output.file or STDOUT)
    except re.error as error:
        raise InputError(
            f"the pattern is no regular expression: {error}. Put \\ before ( ) [ ] * +.", field
        ) from None
    except InputError as error:
        raise InputError(error.message, field) from None
    if groups != 1:
        raise InputError(f"the pattern has {groups} groups. Put one, (\\S+), where the number stands.", field)
    return Pattern(name, file, output.pattern)


def _scripts(command: str, folder: Path) -> list[Path]:
    """The user's own programs that the command names. Other files that it names may be logs, which change."""
    words: list[str] = []
    with suppress(ValueError):
        words = [word.strip("\"'") for word in shlex.split(command, posix=os.name != "nt")]
    scripts = []
    for word in words:
        path = Path(re.sub(r"\{\{\s*study\s*\}\}", lambda _: str(folder), word.rstrip(";")))
        is_program = path.suffix.lower() in _SCRIPTS or (not path.suffix and shutil.which(path) is not None)
        if is_program and path.is_absolute() and ("{{" in word or path.is_relative_to(folder)):
            scripts += [path] if path.is_file() else []
    return scripts
