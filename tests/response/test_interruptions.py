import os
import random
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

RUN = ["run", "s.toml", "-o", "out", "--no-report"]
HANG = """
if [ -f "$1/hang" ] && [ "$(cat "$1/finished.log" | wc -l)" -ge 3 ]; then
    (setsid sleep 60 &); echo . >> "$1/hung.log"; sleep 60
fi
"""
# Importing takes seconds, so one warm process forks a fresh freetlike for each line that it reads.
FORKER = """
import os, resource, signal, sys
import loky, freetlike.pipeline.study, freetlike.report.terminal.bars, freetlike.cli
signal.signal(signal.SIGINT, signal.default_int_handler)  # a test run in the background inherits it ignored
for line in sys.stdin:
    folder, limit, *arguments = line.rstrip("\\n").split("\\t")
    pid = os.fork()
    if not pid:
        os.setsid()
        os.chdir(folder)
        log = os.open("said.log", os.O_WRONLY | os.O_CREAT | os.O_TRUNC)
        os.dup2(log, 1), os.dup2(log, 2)
        if int(limit):
            resource.setrlimit(resource.RLIMIT_FSIZE, (int(limit), int(limit)))
        freetlike.cli.main(arguments)
    print(pid, flush=True)
    print(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]), flush=True)
"""


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.fixture(scope="module")
def forker():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", FORKER], text=True, **pipes) as process:
        yield process


@pytest.fixture
def launch(forker, here):
    """Start `freetlike run` as a process; return its id, and a function that waits for its exit code."""
    running = []

    def wait():
        code = int(forker.stdout.readline())
        running.clear()
        return code

    def launch(*more, largest_file=0):
        print(here, largest_file, *RUN, *more, sep="\t", file=forker.stdin, flush=True)
        running.append(int(forker.stdout.readline()))
        return running[0], wait

    yield launch
    if running:
        os.killpg(running[0], signal.SIGKILL)
        wait()


def test_twenty_kills_lose_no_finished_run(
    solver, launch, cli, logged, until, solvers_running, as_if_unbroken
):
    solver(size=120, seconds=0.02)
    moments, safe = random.Random(0), set()
    for _ in range(20):
        before, (pid, wait) = len(logged("started")), launch()
        runs = before + moments.randint(1, 3)
        until(lambda runs=runs: len(logged("started")) >= runs)
        workers = [child for child in psutil.Process(pid).children() if "popen_loky" in str(child.cmdline())]
        time.sleep(moments.uniform(0, 0.04))
        os.kill(pid, signal.SIGKILL)
        assert wait() == -signal.SIGKILL
        until(lambda workers=workers: not any(map(is_alive, workers)) and not solvers_running())
        assert not safe.intersection(logged("started")[before:])
        safe.update(logged("started")[before:-1])  # all but the run that was under way
    before = len(logged("started"))
    cli(*RUN)
    assert len(safe) >= 10 and not safe.intersection(logged("started")[before:])
    as_if_unbroken()


@pytest.mark.parametrize(
    ("sent", "times", "code"),
    [(signal.SIGINT, 1, 130), (signal.SIGINT, 2, 130), (signal.SIGTERM, 1, -15), (signal.SIGKILL, 1, -9)],
    ids=["Ctrl-C", "Ctrl-C twice", "SIGTERM", "SIGKILL"],
)
def test_an_interruption_leaves_no_solver_running_and_keeps_what_finished(
    solver, launch, cli, logged, until, solvers_running, as_if_unbroken, here, sent, times, code
):
    solver(before=HANG)
    (here / "hang").touch()
    pid, wait = launch("--jobs", 2)
    until(lambda: len(logged("hung")) == 2)
    for _ in range(times):
        os.killpg(pid, sent)  # as a terminal sends it
        time.sleep(0.002)
    assert wait() == code and "Traceback" not in (here / "said.log").read_text()
    until(lambda: not solvers_running(), 20)
    (here / "hang").unlink()
    cli(*RUN)
    assert len(logged()) == 8
    as_if_unbroken()


@pytest.mark.parametrize("jobs", [1, 3])
def test_writes_that_the_system_refuses_lose_no_finished_run(
    solver, launch, cli, logged, as_if_unbroken, here, jobs
):
    solver(size=20)
    _, wait = launch("--jobs", jobs, largest_file=80_000)
    assert wait() == 1 and "Every finished run is kept" in (here / "said.log").read_text()
    assert 0 < len(logged()) < 20
    cli(*RUN)
    assert len(logged()) == len(logged("started")) == 20 and not list(here.glob("out/rescued-*"))
    as_if_unbroken()
