"""A rare Pf from few runs, against AK-MCS (Echard et al. 2011) on OpenTURNS's Gaussian process.

python benchmarks/active_learning.py [RUNS [SEEDS]]

OpenTURNS has the process but not the loop, which is written here: 32 Latin hypercube runs, then batches of four
at the lowest U, until U passes 2 or the runs are spent. Its population is widened and weighted, because a plain
one holds no failure below 1e-5.
"""

import sys
from functools import partial

import numpy as np
import openturns as ot
from black_box import SAMPLE
from problems import PROBLEMS, Problem
from reliability import ours, table

RUNS = int(sys.argv[1]) if len(sys.argv) > 1 else 100


def openturns_ak_mcs(problem: Problem, seed: int) -> float:
    dimension = len(problem.marginals)
    to_physical = problem.openturns()[0].getInverseIsoProbabilisticTransformation()
    width = 1 + 2.2 / np.sqrt(dimension)
    sobol = ot.LowDiscrepancyExperiment(ot.SobolSequence(), ot.Normal(dimension), 2**16, True)
    sobol.setRandomize(True)
    population = width * np.array(sobol.generate())
    weights = width**dimension * np.exp((population**2).sum(axis=1) * (width**-2 - 1) / 2)
    u = np.array(ot.LHSExperiment(ot.Normal(dimension), SAMPLE).generate())
    g = problem(to_physical(u))
    scale, kernel = g.std(), ot.MaternModel([2.0] * dimension, 2.5)
    while True:
        fitter = ot.GaussianProcessFitter(
            u, g[:, None] / scale, kernel, ot.ConstantBasisFactory(dimension).build()
        )
        fitter.setOptimizationBounds(ot.Interval([0.1] * dimension, [100.0] * dimension))
        fitter.run()
        regression = ot.GaussianProcessRegression(fitter.getResult())
        regression.run()
        process = regression.getResult()
        kernel = ot.MaternModel(process.getCovarianceModel().getScale(), 2.5)
        mean = np.ravel(process.getMetaModel()(population))
        near = np.argsort(np.abs(mean))[:4000]
        variance = ot.GaussianProcessConditionalCovariance(process).getConditionalMarginalVariance(
            population[near]
        )
        sureness = np.abs(mean[near]) / np.sqrt(np.maximum(np.ravel(variance), 1e-300))
        sureness[(population[near, None, 0] == u[:, 0]).any(axis=1)] = np.inf
        if len(u) >= RUNS or (sureness.min() > 2 and len(u) > SAMPLE + 8):
            return float(np.mean(weights * (mean < 0)))
        new = population[near[np.argsort(sureness)[: min(4, RUNS - len(u))]]]
        u, g = np.vstack([u, new]), np.append(g, problem(to_physical(new)))


if __name__ == "__main__":
    methods = {"freetlike auto": partial(ours, runs=RUNS), "AK-MCS on OpenTURNS": openturns_ak_mcs}
    table(
        methods, [p for p in PROBLEMS if len(p.marginals) <= 10], int(sys.argv[2]) if len(sys.argv) > 2 else 3
    )
