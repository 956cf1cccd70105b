import os
import socket
import sqlite3
import subprocess
import sys

import pytest

from freetlike import FreetlikeError
from freetlike.results.lock import locked


class NoLocks(sqlite3.Connection):
    """SQLite's answer to ENOLCK."""

    def execute(self, sql):
        error = sqlite3.OperationalError("database is locked")
        error.sqlite_errorname = "SQLITE_BUSY"
        raise error


def test_without_file_locks_only_a_process_that_may_be_alive_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "connect", lambda path, **options: NoLocks(path, **options))
    ended = int(subprocess.check_output([sys.executable, "-c", "import os; print(os.getpid())"]))
    (tmp_path / f".in-use-{socket.gethostname()}-{ended}").touch()
    with locked(tmp_path):
        assert len(list(tmp_path.iterdir())) == 1
    for owner in (f"{socket.gethostname()}-{os.getppid()}", f"node-7-{ended}"):
        (other := tmp_path / f".in-use-{owner}").touch()
        with pytest.raises(FreetlikeError, match="in use.*delete"), locked(tmp_path):
            pass
        other.unlink()
    assert not list(tmp_path.iterdir())
