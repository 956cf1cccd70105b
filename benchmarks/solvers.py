"""The cost of running a model through freetlike: two jobs against one, a 20 ms solver, resuming, large output.

"Runs" is the time spent running the model, from starting the workers to storing the last run. "Study" adds
the sampling, the analysis and the result folder, without the report. Run it on an idle machine.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import freetlike
from freetlike.pipeline.study import Options, execute
from freetlike.progress import Advance, Progress, ignore
from freetlike.response.outcomes import Outcome
from freetlike.response.store.database import RunStore

VARIABLES = {name: {"distribution": "normal", "mean": 0, "std": 1} for name in "AB"}
BUSY = "def g(A, B):\n    return A + B + 0 * sum(i * i for i in range(10_000_000))"
SOLVER = "sleep 0.02; read a b < job.inp; echo g = $a"
SOLVER_RUNS = 300
ONE_RUN = r"""
import re, sys, time
from pathlib import Path
from freetlike.response.backends.solver.command import Command
from freetlike.response.backends.solver.outputs import STDOUT, Pattern
folder, patterns, start = Path(sys.argv[2]), (Pattern("g", STDOUT, r"g = (\S+)"),), time.process_time()
command = Command(sys.argv[1], {}, (), patterns, None, folder, folder, error_pattern=r"\*ERROR")
assert command({}, "mark").responses == {"g": 7}
print(time.process_time() - start, re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])
"""


class Stopwatch(Progress):
    runs = 0.0

    @contextmanager
    def stage(self, description: str, total: float | None = None) -> Iterator[Advance]:
        start = time.perf_counter()
        yield ignore
        if description == "running the model":
            self.runs = time.perf_counter() - start


def seconds(
    model: dict[str, Any], size: int, output: Path | None = None, jobs: int = 1
) -> tuple[float, float]:
    """Of the runs, and of the whole study."""
    study = {"variables": VARIABLES, "model": model, "sampling": {"size": size, "method": "monte-carlo"}}
    with tempfile.TemporaryDirectory() as scratch:
        watch, start = Stopwatch(), time.perf_counter()
        execute(study, Options(output or Path(scratch), report=False, jobs=jobs, progress=watch))
        return watch.runs, time.perf_counter() - start


def two_jobs(folder: Path) -> None:
    (folder / "busy.py").write_text(BUSY)
    model = {"python": f"{folder}/busy.py:g"}

    def bare(processes: int) -> float:
        """What the machine allows: the same runs shared between plain processes."""
        code, start = f"{BUSY}\nfor _ in range({20 // processes}): g(0, 0)", time.perf_counter()
        for process in [subprocess.Popen([sys.executable, "-c", code]) for _ in range(processes)]:
            process.wait()
        return time.perf_counter() - start

    trials = [(seconds(model, 20)[1], seconds(model, 20, jobs=2)[1], bare(1), bare(2)) for _ in range(5)]
    one, two, bare_one, bare_two = map(statistics.median, zip(*trials, strict=True))
    print(
        f"| 20 CPU-bound runs, study | two jobs {two:.1f} s | one job {one:.1f} s | {one / two:.2f}× faster |"
    )
    print(
        f"| The same in bare processes | | two {bare_two:.1f} s, one {bare_one:.1f} s | {bare_one / bare_two:.2f}× |"
    )


def overhead(folder: Path) -> None:
    (folder / "job.tpl").write_text("{{A}} {{B}}\n")
    (folder / "job.inp").write_text("1 2\n")
    model = {
        "command": SOLVER,
        "templates": {"job.inp": f"{folder}/job.tpl"},
        "outputs": {"g": {"pattern": "= (.*)"}},
    }
    trials = []
    for _ in range(3):
        start = time.perf_counter()
        for _ in range(SOLVER_RUNS):
            subprocess.run(SOLVER, shell=True, capture_output=True, check=True, cwd=folder)
        trials.append((time.perf_counter() - start, *seconds(model, SOLVER_RUNS)))
    bare, *times = (1000 * statistics.median(column) / SOLVER_RUNS for column in zip(*trials, strict=True))
    for part, ours in zip(("runs", "study"), times, strict=True):
        task = f"A 20 ms solver, per run of {SOLVER_RUNS}, {part}"
        print(f"| {task} | {ours:.1f} ms | `subprocess.run` {bare:.1f} ms | {ours / bare:.2f}× |")


def resuming(folder: Path) -> None:
    (folder / "quick.py").write_text("def g(A, B):\n    return A + B")
    model, out = {"python": f"{folder}/quick.py:g"}, folder / "out"
    seconds(model, 2, out)
    fingerprint = freetlike.load(out).cases["base"].model.fingerprint
    for size in (1_000, 10_000, 100_000):
        study = {"variables": VARIABLES, "sampling": {"size": size, "method": "monte-carlo"}}
        with closing(RunStore(out / "runs.sqlite")) as store:  # as if an earlier sitting had run them
            for a, b in freetlike.run(study).sample()[["A", "B"]].to_numpy().tolist():
                store.put(fingerprint, {"A": a, "B": b}, Outcome({"g": a + b}), 0.0)
        runs, whole = seconds(model, size, out)
        assert freetlike.load(out).cases["base"].runs.new == 0
        task = f"Resuming {size:,} stored runs"
        print(f"| {task} | runs {runs:.2f} s, study {whole:.2f} s | | {1e6 * runs / size:.0f} µs a run |")


def large_output(folder: Path) -> None:
    """Each size in a fresh process, whose peak memory is that of a worker. Linux only."""
    for megabytes in (1, 100, 1000):
        solver = f"yes ' 16  1.0E+00  2.0E+00' | head -c {megabytes}000000; echo; echo g = 7"
        done = subprocess.run(
            [sys.executable, "-c", ONE_RUN, solver, folder], capture_output=True, check=True
        )
        cpu, peak = map(float, done.stdout.split())
        print(
            f"| Reading {megabytes:,} MB of output | {cpu:.2f} s of CPU, peak memory {peak / 1024:.0f} MB | | |"
        )


def main() -> None:
    """Arguments choose the parts to run, by name; the default is all."""
    parts = {part.__name__: part for part in (two_jobs, overhead, resuming, large_output)}
    seconds({"formulas": {"g": "A + B"}}, 8)  # the imports
    print("| Task | freetlike | Against | |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or parts:
            parts[name](Path(scratch))


if __name__ == "__main__":
    main()
