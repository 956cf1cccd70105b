import time

import psutil
import pytest

# Logs when it starts and when it has finished, like a solver that is worth not running twice.
SOLVER = r"""
read R S < job.inp
echo "$R" >> "$1/started.log"
sleep "${2:-0}"
awk -v r="$R" -v s="$S" 'BEGIN { printf " MARGIN = 0\n MARGIN = %.17e\n", r - s }' | tr e D > job.out
echo "$R" >> "$1/finished.log"
"""
STUDY = r"""{RS}
[model]
command = 'sh {{study}}/solver.sh {{study}} %s'
templates = { "job.inp" = "job.tpl" }
outputs.g = { file = "job.out", pattern = 'MARGIN = *(\S+)' }
%s
[sampling]
size = %d
effort = 0.02
"""


@pytest.fixture
def solver(write):
    """Write s.toml around a shell solver for R − S; `before` is shell code that runs first."""

    def solver(size=8, seconds=0, before="", keys="", more=""):
        write("solver.sh", "read R S < job.inp\n" + before + SOLVER)
        write("job.tpl", "{{R}} {{S}}\n")
        return write("s.toml", STUDY % (seconds, keys, size) + more)

    return solver


@pytest.fixture
def logged(here):
    def logged(what="finished"):
        log = here / f"{what}.log"
        return log.read_text().split() if log.exists() else []

    return logged


@pytest.fixture
def until():
    def until(condition, seconds=180):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.005)

    return until


@pytest.fixture
def solvers_running(here):
    """The run folders in which a process is at work."""

    def solvers_running():
        folders = {process.info["cwd"] or "" for process in psutil.process_iter(["cwd"])}
        return {folder for folder in folders if folder.startswith(str(here / "out"))}

    return solvers_running


@pytest.fixture
def as_if_unbroken(cli, stored, here):
    def as_if_unbroken():
        cli("run", "s.toml", "-o", "unbroken", "--no-report")
        assert (here / "out/sample-base.csv").read_bytes() == (here / "unbroken/sample-base.csv").read_bytes()
        assert stored()["responses"] == stored("unbroken")["responses"] and not stored()["runs"]["failed"]

    return as_if_unbroken
