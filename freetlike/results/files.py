"""Safe file names, and writing that never leaves half a file."""

from __future__ import annotations

import errno
import os
import re
import sqlite3
import sys
import tempfile
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from freetlike.errors import FreetlikeError, InputError


def file_stems(names: Iterable[str]) -> dict[str, str]:
    """For each name, a piece of a file name that is safe anywhere, and distinct even where case is ignored."""
    stems: dict[str, str] = {}
    taken: set[str] = set()
    for name in names:
        encoding = sys.getfilesystemencoding()
        nameable = unicodedata.normalize("NFC", name).encode(encoding, "replace").decode(encoding)
        plain = re.sub(r"[^\w-]+", "-", nameable).strip("-")
        stem = base = plain.encode()[:60].decode(errors="ignore") or "unnamed"
        count = 1
        while stem.casefold() in taken:
            count += 1
            stem = f"{base}-{count}"
        taken.add(stem.casefold())
        stems[name] = stem
    return stems


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder, and keep other processes out of it. The lock ends with this process, however that ends."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise FreetlikeError(f"{folder}: {error.strerror}. Free some space, and run again.") from None
        cause = "it is a file" if folder.is_file() else error.strerror
        raise InputError(
            f"cannot write results here: {cause}. Choose another folder.", file=str(folder)
        ) from None
    # SQLite's file lock works on every platform.
    with closing(sqlite3.connect(folder / ".lock", timeout=0.2, isolation_level=None)) as lock:
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            if error.sqlite_errorname == "SQLITE_BUSY":
                fix = "Wait for it to end, or choose another folder with -o."
                raise FreetlikeError(f"{folder} is in use by another freetlike process. {fix}") from None
        yield


@contextmanager
def replacing(*paths: Path) -> Iterator[list[Path]]:
    """Yield a scratch path for each path. Only once all are written do they take their places, in order."""
    drafts = [path.with_name(f".{path.name}.draft") for path in paths]
    try:
        for path in paths:
            path.parent.mkdir(parents=True, exist_ok=True)
        yield drafts
        for draft in drafts:
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
        for draft, path in zip(drafts, paths, strict=True):
            draft.replace(path)
    except OSError as error:
        where = error.filename2 or paths[-1]
        fix = "Free some space or close the program that holds it, then run again; finished model runs are kept."
        raise FreetlikeError(f"{where}: cannot write: {error.strerror or error}. {fix}") from None
    finally:
        for draft in drafts:
            with suppress(OSError):
                draft.unlink()
