"""The error on the identity target over a grid of sizes, beside Vořechovský's law and bound.

    python benchmarks/error_law.py

Normal LHS-mean values, tolerance 0, medians of 10 seeds. To keep it short, the annealer gets a
quarter of its default effort.
"""

from __future__ import annotations

import math
from typing import get_args

import numpy as np
from paper_schedule import heading, law, normal_sample, row

from freetlike.sampling.control import Control, arrange
from freetlike.sampling.correlation.measures import Measure

EFFORT = 0.25
MORE_RUNS = [(4, 16), (4, 64), (16, 17), (16, 64), (16, 256), (32, 33), (32, 128)]  # variables, runs
FEWER_RUNS = [(8, 4), (16, 8), (16, 12), (16, 15), (32, 16), (32, 31), (64, 32)]


def bound(count: int, size: int) -> float:
    """No sample with at most as many runs as variables has a smaller Pearson or Spearman error."""
    return math.sqrt((count - size + 1) / ((count - 1) * (size - 1)))


def median_error(count: int, size: int, measure: Measure, control: Control = "anneal") -> float:
    identity = np.eye(count)
    designs = [
        arrange(
            normal_sample(count, size), identity, copula=identity, measure=measure, weights=None,
            control=control, start="copula", tolerance=0.0, effort=EFFORT, rng=np.random.default_rng(seed),
        )
        for seed in range(10)
    ]  # fmt: skip
    return float(np.median([design.rho_rms for design in designs]))


def main() -> None:
    measures = get_args(Measure)
    heading(
        "More runs than variables: annealed ρ_rms (multiple of the law), then the baselines in Pearson",
        ["Nvar × Nsim", "law", "Pearson", "Spearman", "Kendall", "Gram–Schmidt", "Iman–Conover", "none"],
    )
    for count, size in MORE_RUNS:
        expected = law(count, size)
        annealed = [median_error(count, size, measure) for measure in measures]
        others = [
            median_error(count, size, "pearson", each) for each in ("gram-schmidt", "iman-conover", "none")
        ]
        row([
            f"{count} × {size}", f"{expected:.1e}",
            *(f"{error:.1e} ({error / expected:.2f})" if error > 1e-14 else "0" for error in annealed),
            *(f"{error:.1e}" for error in others),
        ])  # fmt: skip

    heading(
        "The baselines at Nsim = Nvar + 1 (Pearson), beside the paper's fits",
        ["Nsim", "Gram–Schmidt", "1.35 N^−1.45", "Iman–Conover", "0.42 N^−0.57", "none", "(N − 1)^−0.5"],
    )
    for size in (9, 17, 33, 65):
        fits = {
            "gram-schmidt": 1.35 * size**-1.45,
            "iman-conover": 0.42 * size**-0.57,
            "none": (size - 1) ** -0.5,
        }
        both = [(median_error(size - 1, size, "pearson", control), fit) for control, fit in fits.items()]
        row([size, *(f"{error:.4f}" for error in np.ravel(both))])

    heading(
        "Fewer runs than variables: annealed ρ_rms (excess over the bound, which does not bind Kendall)",
        ["Nvar × Nsim", "bound", "Pearson", "Spearman", "Kendall"],
    )
    for count, size in FEWER_RUNS:
        least = bound(count, size)
        *bounded, kendall = (median_error(count, size, measure) for measure in measures)
        cells = [f"{error:.4f} ({error / least - 1:+.1%})" for error in bounded]
        row([f"{count} × {size}", f"{least:.4f}", *cells, f"{kendall:.4f}"])


if __name__ == "__main__":
    main()
