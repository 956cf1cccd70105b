"""Memory, disk and CPU time for 1,000 runs that each give a curve of 10,000 points, report included."""

import resource
import sys
import tempfile
import time
from pathlib import Path

import freetlike

RUNS, POINTS = 1_000, 10_000
MODEL = f"""
import numpy as np

def pull(k, R):
    w = np.linspace(0, 2 * R / k, {POINTS} - int(R) % 7)
    return {{"w": w, "P": k * w * np.exp(1 - k * w / R)}}
"""


def main(folder: Path) -> None:
    (folder / "model.py").write_text(MODEL)
    study = {
        "variables": {
            "k": {"distribution": "lognormal", "mean": 20, "cov": 0.1},
            "R": {"distribution": "lognormal", "mean": 400, "cov": 0.08},
        },
        "model": {
            "python": f"{folder / 'model.py'}:pull",
            "formulas": {"peak": "max(P)", "early": "interp(5, w, P)"},
        },
        "curves": {"path": {"x": "w", "y": "P"}},
        "sampling": {"size": RUNS},
    }
    for sitting in ("first run", "resumed"):
        start = time.process_time()
        freetlike.run(study, folder / "out")
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        print(f"{sitting}: {time.process_time() - start:.0f} s of CPU, {peak / 1e6:.0f} MB of memory at most")
    print(f"the numbers themselves: {2 * 8 * RUNS * POINTS / 1e6:.0f} MB")
    for name in ("runs.sqlite", "arrays-base.npz", "results.json"):
        print(f"{name}: {(folder / 'out' / name).stat().st_size / 1e6:.0f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
