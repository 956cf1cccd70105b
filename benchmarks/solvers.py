"""The cost of running a model through freetlike: two jobs against one, a 20 ms solver, and resuming."""

import statistics
import subprocess
import tempfile
import time
from contextlib import closing
from pathlib import Path
from typing import Any

import freetlike
from freetlike.response.outcomes import Outcome
from freetlike.response.store import RunStore

VARIABLES = {name: {"distribution": "normal", "mean": 0, "std": 1} for name in "AB"}
BUSY = "def g(A, B):\n    return A + B + 0 * sum(i * i for i in range(10_000_000))"
SOLVER = "sleep 0.02; echo g = 1.5"


def seconds(model: dict[str, Any], size: int, output: Path | None = None, jobs: int = 1) -> float:
    study = {"variables": VARIABLES, "model": model, "sampling": {"size": size, "method": "monte-carlo"}}
    with tempfile.TemporaryDirectory() as scratch:
        start = time.perf_counter()
        freetlike.run(study, output=output or scratch, jobs=jobs, report=False)
        return time.perf_counter() - start


def two_jobs(folder: Path) -> None:
    (folder / "busy.py").write_text(BUSY)
    model = {"python": f"{folder}/busy.py:g"}
    one, two = (seconds(model, 40, jobs=jobs) for jobs in (1, 2))
    print(f"| 40 CPU-bound runs | two jobs {two:.1f} s | one job {one:.1f} s | {one / two:.2f}× faster |")


def overhead(folder: Path) -> None:
    (folder / "job.tpl").write_text("{{A}} {{B}}")
    model = {
        "command": SOLVER,
        "templates": {"job.inp": f"{folder}/job.tpl"},
        "outputs": {"g": {"pattern": "= (.*)"}},
    }
    pairs = []
    for _ in range(3):
        start = time.perf_counter()
        for _ in range(200):
            subprocess.run(SOLVER, shell=True, capture_output=True, check=True)
        pairs.append((time.perf_counter() - start, seconds(model, 200)))
    bare, ours = (5 * statistics.median(column) for column in zip(*pairs, strict=True))
    print(
        f"| A 20 ms solver, per run of 200 | {ours:.1f} ms | `subprocess.run` {bare:.1f} ms | {ours / bare:.2f}× |"
    )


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
        took = seconds(model, size, out)
        assert freetlike.load(out).cases["base"].runs.new == 0
        print(f"| Resuming {size:,} stored runs | {took:.2f} s | | {1e6 * took / size:.0f} µs a run |")


def main() -> None:
    seconds({"formulas": {"g": "A + B"}}, 8)  # the imports
    print("| Task | freetlike | Against | |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for part in (two_jobs, overhead, resuming):
            part(Path(scratch))


if __name__ == "__main__":
    main()
