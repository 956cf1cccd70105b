"""Active learning on a Gaussian-process surrogate (after AK-MCS, Echard et al. 2011)."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from freetlike.reliability.estimate import Z95, Estimate, NotApplicable, doubt_about
from freetlike.reliability.learning import Learner
from freetlike.reliability.margin import Margin, Observed
from freetlike.reliability.population import Population, Populator
from freetlike.surrogate.emulator import MOST_RUNS

_BATCH = 4  # runs chosen together. It does not follow --jobs, which must not change the result.
_WORKING_POINTS, _FINAL_POINTS = 4096, 65_536
_FEWEST_RUNS = 6


def kriging(margin: Margin, rng: np.random.Generator) -> Estimate:
    """Alternate runs on the predicted limit surface with probes far from every run, until Pf is pinned down."""
    problem, memory = margin.problem, margin.problem.memory
    z, observed, probes = memory.get(("kriging", margin.key)) or (*_from_sample(margin), 0)
    learner = Learner(margin, z, observed)
    dimension = learner.features.dimension
    with margin.allowance(MOST_RUNS - len(z)):
        wanted = _probes_wanted(dimension, margin.left + probes)
        if (first := min(wanted // 2 - probes, margin.left)) > 0:
            learner.add(learner.most_remote(4.0, first, rng, safe_only=False))
            probes += first
        if np.count_nonzero(~np.isnan(margin.judge(learner.observed))) < _FEWEST_RUNS:
            raise NotApplicable(f"it needs at least {_FEWEST_RUNS} runs that have a value")
        populator, history = Populator(margin.dimension, rng), []
        while True:
            learner.fit()
            population = populator.draw(learner.score, _WORKING_POINTS)
            history.append((len(problem.sample_x) + problem.calls, population.pf, population.band))
            settled = _settled(history, margin.target_cov, learner)
            if not margin.left or (settled and probes >= wanted):
                break
            size = min(margin.left, max(_BATCH, len(learner.z) // 25))
            # The last runs go to the limit surface, in case a probe has just moved it.
            probing = (
                min(wanted - probes, size if settled else size // 3)
                if settled or margin.left > 3 * size
                else 0
            )
            telling = learner.most_telling(population, size - max(probing, 0), rng)
            radius = min(populator.beta if math.isfinite(populator.beta) else 6, 12) + 1
            remote = learner.most_remote(
                radius, size - len(telling) if probes < wanted else 0, rng, safe_only=True
            )
            if not len(telling) + len(remote):
                break
            learner.add(np.vstack([telling, remote]))
            probes += len(remote)
    memory["kriging", margin.key] = learner.z, learner.observed, probes
    return _conclude(populator.draw(learner.score, _FINAL_POINTS), learner, history, probes, margin)


def _probes_wanted(dimension: int, budget: int) -> int:
    return min(10 + 4 * dimension, round(0.3 * budget))


def _from_sample(margin: Margin) -> tuple[np.ndarray, Observed]:
    """The study's runs; of a large sample, those nearest to failure and some of the others."""
    x, observed = margin.problem.sample_x, margin.sample
    rows = np.arange(len(x))
    if len(x) > MOST_RUNS // 2:
        rows = np.union1d(
            np.argsort(np.abs(margin.judge(observed)))[: MOST_RUNS // 6], rows[: MOST_RUNS // 3]
        )
    return margin.joint.normal_scores(x[rows]), observed.rows(rows)


History = list[tuple[int, float, tuple[float, float]]]


def _settled(history: History, target_cov: float, learner: Learner) -> bool:
    """The band is within the target, twice running, and the last runs came out as predicted."""
    widths = [
        math.log(high / low) / 2 if low > 0 else math.inf if high > 0 else 0.0
        for *_, (low, high) in history[-2:]
    ]
    return len(history) > 1 and widths[1] <= Z95 * target_cov and widths[0] <= 3 * Z95 * target_cov


def _conclude(
    population: Population, learner: Learner, history: History, probes: int, margin: Margin
) -> Estimate:
    runs, lost = len(learner.z), int(learner.lost.sum())
    note = f"A Gaussian process on {runs} runs, {probes} of them probes for other failure regions."
    pf, (low, high) = population.pf, population.band
    if not pf:
        doubt = "the surrogate finds no failure, which does not prove that there is none"
        return Estimate("kriging", None, None, note, doubt, undefined=lost)
    noise = math.exp(Z95 * population.tally(population.scores < 0).cov)
    # Where the last fits disagree with this one, the band understates the doubt.
    recent = [earlier for _, earlier, _ in history[-3:-1] if earlier]
    drift = max([abs(math.log(earlier / pf)) - 0.1 for earlier in recent] + [0])
    unknown = population.tally(learner.near_lost(population.u) & (population.scores >= 0)).probability
    interval = (
        min(low / noise, pf * math.exp(-drift)),
        min(1.0, max(high * noise, pf * math.exp(drift)) + unknown),
    )
    doubt = doubt_about(pf, interval, unknown)
    if not (margin.judge(learner.observed) < 0).any():
        doubt = doubt or "no run has failed yet, so the failure region is extrapolated"
    if probes < min(10 + learner.features.dimension, 14) or len(history) < 3:
        doubt = doubt or "too few runs were left to test the surrogate"
    steps = [step for step in history[:-1] if step[1]] + [(history[-1][0], pf, interval)]
    return replace(Estimate("kriging", pf, interval, note, doubt, undefined=lost), history=tuple(steps))
