"""Pystra 2's PC-Kriging with subset simulation on one structure. few_runs.py starts it in Pystra's own venv.

python benchmarks/pystra_kriging.py STRUCTURE RUNS SEED

The settings are Pystra's defaults, with the stopping rule of its manual's example. The departures are named below.
Pystra refuses a run without a value, so it gets each structure without its crashes.
"""

import json
import sys
import time
import warnings

import numpy as np
import pystra
from pystra import active_learning as al
from structures import STRUCTURES, Structure

# A level, in each of four replications: the default 2,000 alone would often miss by 10%.
FINAL_SAMPLES = 50_000
FIRST_SHARE = 0.75  # of the runs, at most, for the first design: five runs an input could exceed them all
MANY_INPUTS = 30  # above this, a cubic trend with interactions has too many terms
FAMILIES = {
    "normal": pystra.Normal,
    "lognormal": pystra.Lognormal,
    "gumbel_max": pystra.Gumbel,
    "weibull": pystra.Weibull,
}


class Forgiving(al.PCKrigingSurrogate):
    """Where the likelihood's search stalls, Pystra gives up the analysis. This keeps the last good lengths."""

    def fit(self, points: np.ndarray, values: np.ndarray) -> None:
        last, start = self.fit_result, self.length_scale
        try:
            super().fit(points, values)
        except RuntimeError:
            self.optimize, self.length_scale = False, last.length_scale if last else start
            super().fit(points, values)
            self.optimize, self.length_scale = True, start


def surrogate(inputs: int, seed: int) -> al.PCKrigingSurrogate:
    return Forgiving(max_interaction=1 if inputs > MANY_INPUTS else None, seed=seed)


def first_design(inputs: int, runs: int) -> int:
    return min(max(30, 5 * inputs), int(FIRST_SHARE * runs))


def solve(structure: Structure, runs: int, seed: int) -> dict[str, float]:
    model, inputs = pystra.StochasticModel(), len(structure.marginals)
    for i, (family, mean, std) in enumerate(structure.marginals):
        model.add_variable(FAMILIES[family](f"x{i}", mean, std))
    rules = al.LearningThreshold(), al.BetaBounds(consecutive=2), al.BetaStability(consecutive=2)
    analysis = al.ActiveLearning(
        model,
        pystra.LimitState(lambda **x: structure.g(np.column_stack([x[f"x{i}"] for i in range(inputs)]))),
        surrogate=surrogate(inputs, seed),
        estimator=al.SubsetSimulationEstimator(),
        stopping_criterion=al.AllCriteria(criteria=rules),
        n_initial=first_design(inputs, runs),
        max_iterations=runs - first_design(inputs, runs),
        rng=seed,
    )
    start = time.process_time()
    with warnings.catch_warnings(action="ignore"):  # that the runs were spent before the rule was met
        result = analysis.run()
    seconds = time.process_time() - start  # the large sample is our wish, so its time is not charged

    def predict(u: np.ndarray) -> np.ndarray:
        return np.hstack(
            [analysis.surrogate_model.predict(part) for part in np.array_split(u, 1 + len(u) // 2000)]
        )

    final = al.SubsetSimulationEstimator(n_samples=FINAL_SAMPLES).estimate(
        predict, dimension=inputs, rng=np.random.default_rng([seed, 1])
    )
    return {
        "pf": final.failure_probability,
        "cov": final.sampling_cov,
        "runs": result.n_limit_state_evaluations,
        "seconds": seconds,
    }


if __name__ == "__main__":
    print(json.dumps(solve(STRUCTURES[sys.argv[1]], *map(int, sys.argv[2:]))))
