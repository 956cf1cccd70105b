"""The annealing schedule of Vořechovský & Novák (2009), compiled, and the cases the benchmarks share.

The baseline gets the product's own means: an O(Nvar) trial in vector code, the same random numbers,
no exponential for a hopeless trial. Only the method differs. Run this file to see it alone.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import numpy as np
from numba import njit
from scipy.special import ndtri

from freetlike.sampling.annealing.kernel_swaps import advance
from freetlike.sampling.correlation.measures import correlation_matrix, errors, standardise

T = TypeVar("T")
SIZES = [(16, 64), (16, 256), (16, 1024), (64, 256)]  # variables, runs

_u = np.uint64


def paper_anneal(values: np.ndarray, target: np.ndarray, seed: int) -> tuple[np.ndarray, float]:
    """Anneal Pearson's correlation from a random order. Returns the sample and its rho_rms.

    t starts at 50/N and falls by 5% every 5 m N trials, down to (N - 1)^-2.5 / 10m. A last pass is at t = 0.
    """
    size, count = values.shape
    rng = np.random.default_rng(seed)
    sample = rng.permuted(values, axis=0)
    scores = np.ascontiguousarray(standardise(sample.T).T)
    hottest, coldest = 50 / size, (size - 1) ** -2.5 / (10 * count)
    stages = math.ceil(math.log(coldest / hottest) / math.log(0.95))
    temperatures = np.append(hottest * 0.95 ** np.arange(stages + 1), 0.0)
    residual = scores.T @ scores - target
    np.fill_diagonal(residual, 0.0)
    _anneal(scores, residual, temperatures, 5 * count * size, _u(rng.integers(1, 2**63)))
    np.put_along_axis(sample, np.argsort(scores, axis=0), np.sort(values, axis=0), axis=0)
    return sample, errors(target, correlation_matrix(sample, "pearson"))[0]


@njit(fastmath=True, error_model="numpy")
def _anneal(
    scores: np.ndarray, residual: np.ndarray, temperatures: np.ndarray, trials: int, state: np.uint64
) -> None:
    size, count = scores.shape
    per_pair = 2 / (count * (count - 1))
    counted = 1 - np.eye(count)
    for temperature in temperatures:
        energy = (residual * residual).sum() / 2
        error = math.sqrt(energy * per_pair)
        for _ in range(trials):
            state = advance(state)
            j = _u(1) + ((state & _u(0xFFFF)) * _u(count - 1) >> _u(16))
            a = ((state >> _u(16)) & _u(0xFFFFFF)) * _u(size) >> _u(24)
            b = (state >> _u(40)) * _u(size) >> _u(24)
            gap = scores[b, j] - scores[a, j]
            rise = 0.0
            for k in range(count):
                step = gap * (scores[a, k] - scores[b, k])
                rise += counted[j, k] * step * (step + 2 * residual[j, k])
            offspring = math.sqrt(max(energy + rise, 0.0) * per_pair)
            if offspring >= error:
                if offspring - error >= 16 * temperature:
                    continue
                state = advance(state)
                if (state >> _u(11)) * 2.0**-53 >= math.exp((error - offspring) / temperature):
                    continue
            for k in range(count):
                residual[j, k] += counted[j, k] * gap * (scores[a, k] - scores[b, k])
            for k in range(count):
                residual[k, j] = residual[j, k]
            scores[a, j], scores[b, j] = scores[b, j], scores[a, j]
            energy, error = energy + rise, offspring


def normal_sample(count: int, size: int) -> np.ndarray:
    """LHS-mean values of `count` standard normal variables, each column ascending."""
    density = np.exp(-(ndtri(np.arange(size + 1) / size) ** 2) / 2) / math.sqrt(2 * math.pi)
    return np.tile(-size * np.diff(density)[:, None], count)


def separable(count: int) -> np.ndarray:
    """The target T_ij = T_i T_j, with T_i = 2(i - 1)/m - 1."""
    loadings = 2 * np.arange(count) / count - 1
    target = np.outer(loadings, loadings)
    np.fill_diagonal(target, 1.0)
    return target


def targets(count: int) -> dict[str, np.ndarray]:
    return {"identity": np.eye(count), "separable": separable(count)}


def law(count: int, size: int) -> float:
    """The error that Vořechovský found annealing to reach, for more runs than variables."""
    return count / (size - 1) ** 2.5


def timed(job: Callable[..., T], *args: object, **options: object) -> tuple[T, float]:
    began = time.perf_counter()
    return job(*args, **options), time.perf_counter() - began


def heading(title: str, names: Sequence[str]) -> None:
    print(f"\n{title}\n")
    row(names)
    print("|---" * len(names) + "|")


def row(cells: Iterable[object]) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def main() -> None:
    paper_anneal(normal_sample(3, 8), np.eye(3), 0)  # compile
    heading("The paper's schedule, medians of 10 seeds", ["Nvar × Nsim", "target", "ρ_rms", "× law", "time"])
    for count, size in SIZES:
        for name, target in targets(count).items():
            runs = [timed(paper_anneal, normal_sample(count, size), target, seed) for seed in range(10)]
            error, seconds = np.median([(result[1], seconds) for result, seconds in runs], axis=0)
            row(
                [
                    f"{count} × {size}",
                    name,
                    f"{error:.1e}",
                    f"{error / law(count, size):.2f}",
                    f"{seconds:.3f} s",
                ]
            )


if __name__ == "__main__":
    main()
