"""Refined statistics of per-run models: their error, and how often their intervals hold the truth.

python benchmarks/refined.py [SEEDS [RUNS]]
"""

import math
import sys
from pathlib import Path

import numpy as np
import scour
from scipy import stats

import freetlike


def jump_moments() -> tuple[float, float]:
    share, density = stats.norm.sf(0.5**0.5), stats.norm.pdf(0.5**0.5)
    return 2 * share, math.sqrt(1.25 + 4 * share * (1 - share) + 4 * density / math.sqrt(2))


UNIFORM = {"distribution": "uniform", "lower": -math.pi, "upper": math.pi}
NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
MODELS = {
    "scour_depth": (scour.STUDY, scour.exact_moments()),
    "ishigami": ({"variables": dict.fromkeys("abc", UNIFORM)}, (3.5, math.sqrt(13.8445879))),
    "jump": ({"variables": dict.fromkeys("abc", NORMAL)}, jump_moments()),
}


def main(seeds: int = 100, runs: int = 64) -> None:
    print(f"{runs} runs, {seeds} seeds. Errors are rms; pairs are mean / std.\n")
    print("| Model | Sample's error | Refined error | Half-width (median) | Covered | From the surrogate |")
    print("|---|---|---|---|---|---|")
    errors = {}
    for name, (inputs, truth) in MODELS.items():
        study = inputs | {
            "model": {"python": f"{Path(__file__).resolve().with_name('per_run_models.py')}:{name}"}
        }
        found = [
            freetlike.run(study, size=runs, seed=seed, report=False).cases["base"].responses[name]
            for seed in range(seeds)
        ]
        own = rms(np.array([(y.mean, y.std) for y in found]) - truth)
        errors[name] = rms(np.array([(y.refined.mean, y.refined.std) for y in found]) - truth)
        low, high = np.array([(y.refined.mean_interval, y.refined.std_interval) for y in found]).transpose(
            2, 0, 1
        )
        covered = ((low <= truth) & (truth <= high)).mean(axis=0)
        share = np.mean([y.refined.source == "surrogate" for y in found])
        cells = [pair(own), pair(errors[name]), pair(np.median(high - low, axis=0) / 2), pair(covered, ".0%")]
        print(f"| {name} | {' | '.join(cells)} | {share:.0%} |", flush=True)
    depths = [scour.depth(*scour.openturns_lhs(runs, seed).T) for seed in range(seeds)]
    peer = rms(np.array([(y.mean(), y.std(ddof=1)) for y in depths]) - scour.exact_moments())
    print(
        f"\nOpenTURNS's LHS on scour: {pair(peer)}, or {pair(peer / errors['scour_depth'], '.0f')} times ours."
    )


def rms(errors: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(errors**2, axis=0))


def pair(values: np.ndarray, form: str = ".1e") -> str:
    return " / ".join(format(value, form) for value in values)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
