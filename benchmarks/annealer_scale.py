"""Time and memory of large samples, at default effort and tolerance.

    python benchmarks/annealer_scale.py

Each size runs in a process of its own, so that its peak memory is its own. Medians of 10 seeds, or
of 3 for the slowest size.
"""

from __future__ import annotations

import multiprocessing
import resource
import sys

import numpy as np
from paper_schedule import heading, normal_sample, row, separable, timed

from freetlike import correlate

SERIES = [
    ("pearson", 100, [1000, 10_000, 100_000]),
    ("pearson", 500, [1000]),
    ("pearson", 4, [10_000, 100_000, 1_000_000]),
    ("spearman", 4, [100_000, 1_000_000]),
    ("kendall", 4, [10_000, 100_000]),
]


def measure_one(measure: str, count: int, size: int) -> tuple[float, float, float]:
    """Median rho_rms and seconds, and the peak memory in MB."""
    for warm in {measure, "pearson"}:  # load the kernels
        correlate(normal_sample(8, 100), separable(8), warm, tolerance=0, effort=0.01)
    values, target = normal_sample(count, size), separable(count)
    if measure == "kendall":
        target = 2 / np.pi * np.arcsin(target)  # the separable matrix itself is impossible in this measure
    figures = []
    for seed in range(10 if count <= 100 else 3):
        design, seconds = timed(correlate, values, target, measure, seed=seed)
        figures.append((design.rho_rms, seconds))
        del design
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    error, seconds = np.median(figures, axis=0)
    return error, seconds, peak


def main() -> None:
    heading(
        "Separable target, normal LHS-mean values",
        ["measure", "Nvar × Nsim", "ρ_rms", "time", "time over a tenth of the runs", "peak memory"],
    )
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for measure, count, sizes in SERIES:
            last = None
            for size in sizes:
                error, seconds, peak = pool.apply(measure_one, (measure, count, size))
                growth = f"{seconds / last:.1f}×" if last else ""
                row(
                    [
                        measure,
                        f"{count} × {size:,}",
                        f"{error:.1e}",
                        f"{seconds:.3f} s",
                        growth,
                        f"{peak:.0f} MB",
                    ]
                )
                last = seconds


if __name__ == "__main__":
    main()
