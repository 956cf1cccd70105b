"""The annealer against the paper's schedule, and against probabilit's correlators.

    python benchmarks/annealer_speed.py [paper] [probabilit]

Pearson, normal LHS-mean values, tolerance 0, medians of 10 seeds. Times are of whole calls, once compiled.
"""

from __future__ import annotations

import sys

import numpy as np
from paper_schedule import SIZES, heading, law, normal_sample, paper_anneal, row, targets, timed

from freetlike import correlate
from freetlike.sampling.correlation.measures import correlation_matrix, errors

SEEDS = range(10)
EFFORTS = 1e-5 * 2.0 ** np.arange(17)


def ours(values: np.ndarray, target: np.ndarray, effort: float) -> tuple[float, float, float]:
    """Median error, seconds, and rms distance of Spearman's correlations from the Gaussian copula's."""
    runs = [timed(correlate, values, target, seed=seed, tolerance=0, effort=effort) for seed in SEEDS]
    gaussian = 6 / np.pi * np.arcsin(target / 2)
    figures = [
        (design.rho_rms, seconds, errors(gaussian, correlation_matrix(design.values, "spearman"))[0])
        for design, seconds in runs
    ]
    return tuple(np.median(figures, axis=0))


def against_paper() -> None:
    heading(
        "Time to the error of the paper's schedule, at the least effort that reaches it",
        [
            "Nvar × Nsim",
            "target",
            "paper ρ_rms",
            "time",
            "our ρ_rms",
            "time",
            "effort",
            "sooner",
            "copula miss",
        ],
    )
    paper_anneal(normal_sample(3, 8), np.eye(3), 0)  # compile
    for count, size in SIZES:
        values = normal_sample(count, size)
        for name, target in targets(count).items():
            runs = [timed(paper_anneal, values, target, seed) for seed in SEEDS]
            goal, slow = np.median([(result[1], seconds) for result, seconds in runs], axis=0)
            effort = next((each for each in EFFORTS if ours(values, target, each)[0] <= goal), 1.0)
            error, fast, bent = ours(values, target, effort)
            row([
                f"{count} × {size}", name, f"{goal:.1e}", f"{slow * 1e3:.0f} ms", f"{error:.1e}",
                f"{fast * 1e3:.2f} ms", f"{effort:.0e}", f"{slow / fast:.0f}×", f"{bent:.3f}",
            ])  # fmt: skip


def against_probabilit() -> None:
    from probabilit.correlation import Composite, ImanConover, Permutation

    def theirs(correlator: object, values: np.ndarray, target: np.ndarray, seed: int) -> tuple[float, float]:
        shuffled = np.random.default_rng(seed).permuted(values, axis=0)
        sample, seconds = timed(lambda: correlator.set_target(target)(shuffled))
        return errors(target, correlation_matrix(sample, "pearson"))[0], seconds

    # Its Cholesky correlator is left out: it changes the values.
    peers = {
        "ImanConover": lambda seed: ImanConover(),
        "Permutation": lambda seed: Permutation(tol=1e-12, random_state=seed),
        "Composite": lambda seed: Composite(tol=1e-12, random_state=seed),
    }
    heading(
        "Default effort, and the best of probabilit's correlators at its default of 1000 iterations",
        ["Nvar × Nsim", "target", "our ρ_rms", "× law", "time", "best peer", "its ρ_rms", "time", "lower"],
    )
    for count, size in SIZES:
        values = normal_sample(count, size)
        for name, target in targets(count).items():
            best = min(peers, key=lambda peer: theirs(peers[peer](0), values, target, 0)[0])
            goal, slow = np.median(
                [theirs(peers[best](seed), values, target, seed) for seed in SEEDS], axis=0
            )
            error, fast, _ = ours(values, target, 1.0)
            row([
                f"{count} × {size}", name, f"{error:.1e}", f"{error / law(count, size):.2f}", f"{fast:.2f} s",
                best, f"{goal:.1e}", f"{slow:.2f} s", f"{goal / error:.0f}×",
            ])  # fmt: skip


if __name__ == "__main__":
    correlate(normal_sample(4, 64), np.eye(4), tolerance=0)  # compile
    for part in sys.argv[1:] or ["paper", "probabilit"]:
        {"paper": against_paper, "probabilit": against_probabilit}[part]()
