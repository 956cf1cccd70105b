"""The two examples of Vořechovský & Novák (2009), beside the paper's figures.

    python benchmarks/papers_2009.py

Default effort, medians of 10 seeds.
"""

from __future__ import annotations

import numpy as np
from paper_schedule import heading, normal_sample, row, timed

from freetlike import correlate
from freetlike.inputs.dependence.repair import nearest_correlation
from freetlike.sampling.correlation.measures import errors

SEEDS = range(10)
CONCRETE = np.array([
    [1, 0, 0.7, 0.9, 0, 0.5, 0.9],
    [0, 1, 0, 0.1, 0, 0.1, 0],
    [0.7, 0, 1, 0.8, 0, 0.9, 0.6],
    [0.9, 0.1, 0.8, 1, 0, 0.6, 0.9],
    [0, 0, 0, 0, 1, 0, 0],
    [0.5, 0.1, 0.9, 0.6, 0, 1, 0.5],
    [0.9, 0, 0.6, 0.9, 0, 0.5, 1],
])  # fmt: skip
CONCRETE_IN_PAPER = {8: (0.029, 0.057), 64: (0.0003, 0.0007)}  # rho_rms, rho_max

# Weights of AB, AC and BC, and the paper's result. Its Table 2 misprints the sign of 0.1182.
WEIGHTED_IN_PAPER = {
    (1, 1, 1): (0.5, 0.5, -0.5),
    (1, 5, 1): (0.3557, 0.7470, -0.3557),
    (10, 10, 1): (0.7477, 0.7477, 0.1182),
    (1, 10, 1): (0.3117, 0.8057, -0.3117),
    (1, 100, 1): (0.2386, 0.8861, -0.2386),
}


def three_by_three(ab: float, ac: float, bc: float) -> np.ndarray:
    return np.array([[1, ab, ac], [ab, 1, bc], [ac, bc, 1]], dtype=float)


def concrete() -> None:
    heading(
        "The concrete matrix (Spearman)",
        ["Nsim", "paper ρ_rms", "paper ρ_max", "ρ_rms", "worst seed", "ρ_max", "time"],
    )
    for size, (rms, worst) in CONCRETE_IN_PAPER.items():
        runs = [timed(correlate, normal_sample(7, size), CONCRETE, "spearman", seed=seed) for seed in SEEDS]
        figures = np.array([(design.rho_rms, design.rho_max, seconds) for design, seconds in runs])
        error, largest, seconds = np.median(figures, axis=0)
        row(
            [
                size,
                rms,
                worst,
                f"{error:.3g}",
                f"{figures[:, 0].max():.3g}",
                f"{largest:.2g}",
                f"{seconds:.2f} s",
            ]
        )


def weighted() -> None:
    heading(
        "The impossible target AB 0.9, AC 0.9, BC −0.9 (Pearson, 1000 runs)",
        ["weights", "paper", "achieved", "ρ_rms", "ρ_max", "furthest from the optimum, any seed"],
    )
    target, pairs = three_by_three(0.9, 0.9, -0.9), np.triu_indices(3, 1)
    for listed, printed in WEIGHTED_IN_PAPER.items():
        weights = three_by_three(*listed)
        reached = np.array(
            [correlate(normal_sample(3, 1000), target, weights=weights, seed=seed).achieved for seed in SEEDS]
        )
        middle = np.median(reached, axis=0)
        row([
            ", ".join(map(str, listed)),
            ", ".join(f"{rho:.4f}" for rho in printed),
            ", ".join(f"{rho:.4f}" for rho in middle[pairs]),
            *(f"{error:.3f}" for error in errors(target, middle, weights)),
            f"{np.abs(reached - nearest_correlation(target, weights)).max():.0e}",
        ])  # fmt: skip


if __name__ == "__main__":
    correlate(normal_sample(4, 64), np.eye(4), tolerance=0)  # compile
    concrete()
    weighted()
