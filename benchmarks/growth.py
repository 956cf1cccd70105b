"""How time and memory follow the job: at a usual size and ten times it, in variables and in runs.

    python benchmarks/growth.py [WORD]

Each study runs once, in a process of its own, from its description to its results in memory. *Silent* is the
longest time outside any stage that shows progress. WORD picks the studies whose name holds it.
"""

from __future__ import annotations

import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from freetlike.pipeline.study import Options, execute
from freetlike.progress import Advance, Progress, ignore

FAMILIES = ["normal", "lognormal", "gumbel", "weibull"]
STUDIES = [
    *(("formula", count, 64) for count in (200, 2000)),
    *(("formula, correlated", count, 64) for count in (200, 2000)),
    *(("formula, limit state", count, 64) for count in (200, 2000)),
    *(("per-run function", count, 64) for count in (200, 2000)),
    *(("formula, correlated", 10, size) for size in (100_000, 1_000_000)),
]


class Silence(Progress):
    def __init__(self) -> None:
        self.longest, self.since = 0.0, time.process_time()

    @contextmanager
    def stage(self, description: str, total: float | None = None) -> Iterator[Advance]:
        self.end()
        yield ignore
        self.since = time.process_time()

    def end(self) -> None:
        self.longest = max(self.longest, time.process_time() - self.since)


def study(kind: str, count: int, size: int, folder: Path) -> dict[str, Any]:
    names = [f"x{j}" for j in range(count)]
    total = " + ".join(names[:10])
    found: dict[str, Any] = {
        "variables": {
            name: {"distribution": FAMILIES[j % 4], "mean": 10 + j / count, "cov": 0.1}
            for j, name in enumerate(names)
        },
        "sampling": {"size": size},
        "model": {"formulas": {"y": total}},
    }
    if "correlated" in kind:
        pairs = [[a, b, 0.3] for a, b in zip(names, names[1:], strict=False)]
        found["correlation"] = {"measure": "pearson", "pairs": pairs}
    if "limit state" in kind:
        found["limit_states"] = {"overload": {"failure": "y > 113"}}
    if "per-run" in kind:
        (folder / "model.py").write_text("def y(**x):\n    return {'y': float(sum(x.values()))}\n")
        found["model"] = {"python": f"{folder / 'model.py'}:y", "vectorized": False}
    return found


def measure(kind: str, count: int, size: int) -> tuple[float, float, float]:
    """CPU seconds in all and in the longest silence, and the peak memory in MB."""
    with tempfile.TemporaryDirectory() as folder:
        # Loads the libraries.
        execute(study("formula", 3, 16, Path(folder)), Options(None, None, None, False))
        source, start, silence = study(kind, count, size, Path(folder)), time.process_time(), Silence()
        execute(source, Options(None, None, None, False, progress=silence))
        silence.end()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return time.process_time() - start, silence.longest, peak


def main() -> None:
    print("| Model | Variables | Runs | CPU time | Silent | Peak memory |\n|---|---|---|---|---|---|")
    for kind, count, size in STUDIES:
        if "".join(sys.argv[1:2]) in f"{kind} {count} {size}":
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                seconds, silent, peak = pool.submit(measure, kind, count, size).result()
            print(
                f"| {kind} | {count:,} | {size:,} | {seconds:.1f} s | {silent:.1f} s | {peak:,.0f} MB |",
                flush=True,
            )


if __name__ == "__main__":
    main()
