import errno
import os
import socket
import subprocess
import sys

import pytest

from freetlike import FreetlikeError
from freetlike.results.lock import locked


def no_locks(*_):
    raise OSError(errno.ENOLCK, "No locks available")


def test_without_file_locks_only_a_process_that_may_be_alive_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(pytest.importorskip("fcntl"), "lockf", no_locks)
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
