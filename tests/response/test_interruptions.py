import os
import random
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import psutil
import pytest

RUN = ["run", "s.toml", "-o", "out", "--no-report"]
# Importing takes seconds, so one warm process forks a fresh run for each line that it reads.
FORKER = """
import os, sys
import freetlike.pipeline.study, freetlike.report.bars, freetlike.cli
for line in sys.stdin:
    pid = os.fork()
    if not pid:
        freetlike.cli.main(line.split())
    print(pid, flush=True)
    os.waitpid(pid, 0)
    print("ended", flush=True)
"""


def until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def solvers_running(folder):
    processes = psutil.process_iter(["cwd", "status"])
    return [
        p for p in processes if str(folder / "out") in (p.info["cwd"] or "") and p.info["status"] != "zombie"
    ]


@contextmanager
def started(*arguments, **options):
    with subprocess.Popen([sys.executable, *map(str, arguments)], text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def test_twenty_kills_lose_no_finished_run(solver, cli, stored, logged, here):
    solver(size=100, seconds=0.02)
    moments, safe = random.Random(0), set()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with started("-c", FORKER, **pipes) as forker:
        for _ in range(20):
            before = len(logged("started"))
            print(*RUN, file=forker.stdin, flush=True)
            pid, runs = int(forker.stdout.readline()), before + moments.randint(1, 3)
            until(lambda runs=runs: len(logged("started")) >= runs)
            time.sleep(moments.uniform(0, 0.04))
            os.kill(pid, signal.SIGKILL)
            assert forker.stdout.readline() == "ended\n"
            time.sleep(0.1)
            until(lambda: not solvers_running(here), 10)
            assert not safe.intersection(logged("started")[before:])
            safe.update(logged("started")[before:-1])  # all but the run that was under way
    before = len(logged("started"))
    cli(*RUN)
    assert len(safe) >= 10 and not safe.intersection(logged("started")[before:])
    cli("run", "s.toml", "-o", "unbroken", "--no-report")
    assert (here / "out/sample-base.csv").read_bytes() == (here / "unbroken/sample-base.csv").read_bytes()
    assert stored()["responses"] == stored("unbroken")["responses"]


@pytest.mark.parametrize(("sent", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -signal.SIGKILL)])
def test_an_interruption_leaves_no_solver_running_and_keeps_what_finished(
    solver, cli, stored, logged, here, sent, code
):
    hang = 'if [ -f "$1/hang" ] && [ "$(cat "$1/finished.log" | wc -l)" -ge 3 ]; then echo . >> "$1/hung.log"; sleep 60; fi'
    solver(size=12, before=hang)
    (here / "hang").touch()
    with started(
        "-m", "freetlike", *RUN, "--jobs", 2, stderr=subprocess.PIPE, start_new_session=True
    ) as process:
        until(lambda: len(logged("hung")) == 2)
        os.killpg(process.pid, sent)  # as a terminal sends it
        assert "Traceback" not in process.communicate(timeout=30)[1] and process.returncode == code
    until(lambda: not solvers_running(here), 10)
    (here / "hang").unlink()
    cli(*RUN)
    assert len(logged()) == 12 and stored()["runs"]["failed"] == 0
    cli("run", "s.toml", "-o", "unbroken", "--no-report")
    assert stored()["responses"] == stored("unbroken")["responses"]


def test_a_cluster_survives_the_loss_of_a_worker(solver, cli, stored, logged, here):
    pytest.importorskip("distributed")
    solver(size=24, seconds=0.2)
    quiet = {"stderr": subprocess.DEVNULL, "stdout": subprocess.DEVNULL}
    local = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        "dask.json",
    ]
    worker = ["-m", "dask", "worker", *local, "--nthreads", 1]
    with (
        started("-m", "dask", "scheduler", *local, "--port", 0, **quiet),
        started(*worker, "--no-nanny", **quiet) as doomed,
        started(*worker, **quiet),
    ):
        until(lambda: (here / "dask.json").exists() and "}" in (here / "dask.json").read_text())
        address = (here / "dask.json").read_text().split('"address": "')[1].split('"')[0]
        with started("-m", "freetlike", *RUN, "--scheduler", address, **quiet) as process:
            until(
                lambda: set(solvers_running(here)) & set(psutil.Process(doomed.pid).children(recursive=True))
            )
            doomed.kill()
            assert process.wait(120) == 0
    assert stored()["runs"]["failed"] == 0 and len(set(logged())) == 24
    cli("run", "s.toml", "-o", "local", "--no-report", "--jobs", 4)
    assert stored()["responses"] == stored("local")["responses"]
