"""The cost of running a model through freetlike: two jobs against one, a 20 ms solver, and resuming.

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


def main() -> None:
    """Arguments choose the parts to run, by name; the default is all."""
    parts = {part.__name__: part for part in (two_jobs, overhead, resuming)}
    seconds({"formulas": {"g": "A + B"}}, 8)  # the imports
    print("| Task | freetlike | Against | |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or parts:
            parts[name](Path(scratch))


if __name__ == "__main__":
    main()
