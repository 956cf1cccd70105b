"""Failure probabilities against OpenTURNS and Pystra: Pf over the truth, and the model runs spent."""

import contextlib
import io
import statistics
import sys
import warnings
from collections.abc import Callable

import black_box
import numpy as np
import openturns as ot
import pystra
from problems import PROBLEMS, Problem

BUDGET = 10_000


def ours(problem: Problem, seed: int, runs: int = BUDGET) -> float:
    found = black_box.ours(problem, runs, seed)
    problem.calls = found.runs
    return found.ratio * problem.pf


def _form(problem: Problem) -> tuple[object, object]:
    inputs, event = problem.openturns()
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(inputs.getMean())
    algorithm = ot.FORM(solver, event)
    algorithm.run()
    return algorithm.getResult(), event


def openturns_importance(problem: Problem, seed: int) -> float:
    algorithm = ot.PostAnalyticalImportanceSampling(_form(problem)[0])
    algorithm.setBlockSize(100)
    algorithm.setMaximumOuterSampling((BUDGET - problem.calls) // 100)
    algorithm.setMaximumCoefficientOfVariation(0.0)
    algorithm.run()
    return algorithm.getResult().getProbabilityEstimate()


def openturns_subset(problem: Problem, seed: int) -> float:
    algorithm = ot.SubsetSampling(problem.openturns()[1])
    algorithm.setBlockSize(100)
    algorithm.setMaximumOuterSampling(100)
    algorithm.run()
    return algorithm.getResult().getProbabilityEstimate()


def pystra_form(problem: Problem, seed: int) -> float:
    makers = {"normal": pystra.Normal, "lognormal": pystra.Lognormal, "gumbel_max": pystra.Gumbel}
    makers |= {"uniform": pystra.Uniform, "exponential": pystra.ShiftedExponential}
    model = pystra.StochasticModel()
    for i, (family, mean, std) in enumerate(problem.marginals):
        model.addVariable(makers[family](f"x{i + 1}", mean, std))
    state = pystra.LimitState(lambda **x: problem(np.column_stack(list(x.values()))))
    analysis = pystra.Form(stochastic_model=model, limit_state=state)
    analysis.run()
    return float(np.ravel(analysis.getFailure())[0])


METHODS: dict[str, Callable[[Problem, int], float]] = {
    "freetlike auto": ours,
    "OpenTURNS FORM + importance": openturns_importance,
    "OpenTURNS subset": openturns_subset,
    "OpenTURNS FORM": lambda problem, _: _form(problem)[0].getEventProbability(),
    "Pystra FORM": pystra_form,
}


def attempt(method: Callable[[Problem, int], float], problem: Problem, seed: int) -> tuple[float, int]:
    """Pf over the truth (NaN if the method raised), and calls."""
    problem.calls = 0
    ot.RandomGenerator.SetSeed(seed)
    try:
        with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return method(problem, seed) / problem.pf, problem.calls
    except Exception:
        return np.nan, problem.calls


def table(methods: dict[str, Callable[[Problem, int], float]], problems: list[Problem], seeds: int) -> None:
    ot.Log.Show(ot.Log.NONE)
    print(f"| Problem | Variables | Pf | {' | '.join(methods)} |\n" + "|---" * (3 + len(methods)) + "|")
    totals: dict[str, list[tuple[float, int]]] = {name: [] for name in methods}
    for problem in problems:
        cells = []
        for name, method in methods.items():
            found = [attempt(method, problem, seed) for seed in range(seeds)]
            totals[name] += found
            ends = sorted({f"{ratio:.2f}" for ratio, _ in found if not np.isnan(ratio)}, key=float)
            cells.append("–".join(dict.fromkeys([ends[0], ends[-1]])) if ends else "no result")
        print(
            f"| {problem.name} | {len(problem.marginals)} | {problem.pf:.2e} | {' | '.join(cells)} |",
            flush=True,
        )
    close = (f"{statistics.fmean(abs(r - 1) <= 0.1 for r, _ in found):.0%}" for found in totals.values())
    calls = (f"{statistics.median(c for _, c in found):,.0f}" for found in totals.values())
    print(f"| **Within 10%** | | | {' | '.join(close)} |\n| **Runs, median** | | | {' | '.join(calls)} |")


if __name__ == "__main__":
    table(METHODS, PROBLEMS, int(sys.argv[1]) if len(sys.argv) > 1 else 10)
