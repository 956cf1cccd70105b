"""Active learning on a Gaussian-process surrogate (after AK-MCS, Echard et al. 2011)."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from freetlike.reliability.active_learning.learning import Learner, with_constant
from freetlike.reliability.active_learning.population import Population, Populator
from freetlike.reliability.estimate import Z95, Estimate, NotApplicable, doubt_about
from freetlike.reliability.limit_state.margin import Margin, Observed, OutOfCalls
from freetlike.sampling.serial_blas import serial_blas
from freetlike.surrogate.emulator import MOST_RUNS

_WORKING_POINTS, _FINAL_POINTS = 4096, 65_536
_FEWEST_RUNS = 6


_Steps = list[tuple[int, float, tuple[float, float]]]


@dataclass
class _Experience:
    """The runs so far. Other values of a sweep start from them."""

    z: np.ndarray
    observed: Observed
    probes: int = 0
    batches: Counter[float | None] = field(default_factory=Counter)  # by `Margin.key`
    recounts: dict[float | None, Estimate] = field(default_factory=dict)


@serial_blas()
def kriging(margin: Margin, rng: np.random.Generator) -> Estimate:
    """Alternate runs on the predicted limit surface with probes far from every run, until Pf is pinned down."""
    memory = margin.problem.memory
    if "kriging" not in memory:
        memory["kriging"] = _Experience(*_from_sample(margin))
    known = memory["kriging"]
    learner = Learner(margin, known.z, known.observed)
    with margin.allowance(max(0, MOST_RUNS - len(known.z))):
        populator, history = _learn(learner, known, margin, rng)
    if len(learner.z) > len(known.z):
        known.z, known.observed, known.recounts = learner.z, learner.observed, {}
    found = _conclude(populator.draw(learner.score, _FINAL_POINTS), learner, history, known, margin)
    known.recounts[margin.value] = found

    def recount(other: Margin) -> Estimate:
        with other.allowance(0):
            return known.recounts.get(other.value) or kriging(other, rng)

    return found.reusable(recount)


def _learn(
    learner: Learner, known: _Experience, margin: Margin, rng: np.random.Generator
) -> tuple[Populator, _Steps]:
    problem, dimension = margin.problem, learner.features.dimension
    wanted = min(18 + 6 * dimension, round(0.3 * (margin.left + known.probes)))
    wanted = max(wanted, min(_fewest_probes(dimension), known.probes + margin.left // 2))
    if (first := min(wanted // 2 - known.probes, margin.left)) > 0:
        learner.add(learner.most_remote(4.0, first, rng, safe_only=False))
        known.probes += first
    if margin.key is not None and not known.batches[margin.key]:  # no run has been made at this value yet
        if not margin.left:
            raise OutOfCalls
        learner.add(learner.most_remote(4.0, min(margin.left, 3), rng, safe_only=False))
        known.batches[margin.key] += 1
    if np.count_nonzero(~np.isnan(margin.judge(learner.observed))) < _FEWEST_RUNS:
        raise NotApplicable(f"it needs at least {_FEWEST_RUNS} runs that have a value")
    populator, history, proofs = Populator(margin.dimension, rng), [], 0
    while True:
        learner.fit()
        population = populator.draw(learner.score, _WORKING_POINTS)
        history.append((len(problem.sample_x) + problem.calls, population.pf, population.band))
        settled, probes_due = _settled(history, margin.target_cov), max(0, wanted - known.probes)
        # Runs on the limit surface may all fall on its safe side. One well inside shows that failure is real.
        proof = learner.failing(population, rng)[: int(not learner.has_failed and proofs < 3)]
        if not margin.left or (
            settled and not probes_due and not len(proof) and known.batches[margin.key] >= 2
        ):
            return populator, history
        size = min(margin.left, max(problem.spec.batch, len(learner.z) // 25)) - len(proof)
        # The last runs go to the limit surface, in case a probe has just moved it.
        probing = size if settled else max(1, size // 3) if margin.left > 3 * size else 0
        probing *= size > 1 or settled or known.batches[margin.key] % 3 == 0
        telling = learner.most_telling(population, size - min(probes_due, probing), rng)
        radius = min(populator.beta if math.isfinite(populator.beta) else 6, 12) + 1
        remote = learner.most_remote(radius, (size - len(telling)) * (probes_due > 0), rng, safe_only=True)
        if not len(batch := np.vstack([proof, telling, remote])):
            return populator, history
        learner.add(batch)
        known.probes += len(remote)
        known.batches[margin.key] += 1
        proofs += len(proof)


def _fewest_probes(dimension: int) -> int:
    return min(10 + dimension, 14)


def _from_sample(margin: Margin) -> tuple[np.ndarray, Observed]:
    """The study's runs; of a large sample, those nearest to failure and some of the others."""
    x, observed = margin.problem.sample_x, margin.nominal_sample
    rows = np.arange(len(x))
    if len(x) > MOST_RUNS // 2:
        rows = np.union1d(
            np.argsort(np.abs(margin.judge(observed)))[: MOST_RUNS // 6], rows[: MOST_RUNS // 3]
        )
    return with_constant(margin, margin.joint.normal_scores(x[rows]), None), observed.rows(rows)


def _settled(history: _Steps, target_cov: float) -> bool:
    """The band is within the target, and was close to it one batch before."""
    bands = [band for *_, band in history[-2:]]
    widths = [math.log(high / low) / 2 if low > 0 else math.inf if high > 0 else 0.0 for low, high in bands]
    return len(history) > 1 and widths[1] <= Z95 * target_cov and widths[0] <= 3 * Z95 * target_cov


def _conclude(
    population: Population, learner: Learner, history: _Steps, known: _Experience, margin: Margin
) -> Estimate:
    runs, lost = len(learner.z), int(learner.lost.sum())
    note = f"A Gaussian process on {runs} runs, {known.probes} of them probes for other failure regions."
    pf, (low, high) = population.pf, population.band
    if not pf:
        unproven = "the surrogate finds no failure, which does not prove that there is none"
        return Estimate("kriging", None, None, note, unproven, undefined=lost)
    noise = math.exp(Z95 * population.tally(population.scores < 0).cov)
    # Where the last fits disagree with this one, the band understates the doubt.
    recent = [earlier for _, earlier, _ in history[-3:-1] if earlier]
    drift = max([abs(math.log(earlier / pf)) - 0.1 for earlier in recent] + [0])
    near_lost = learner.near_lost(population.u)
    unknown = population.tally(near_lost & (population.scores >= 0)).probability
    low = min(low, population.tally(~near_lost & (population.scores < -Z95)).probability) * learner.has_failed
    interval = (
        min(low / noise, pf * math.exp(-drift)),
        min(1.0, max(high * noise, pf * math.exp(drift)) + 2 * unknown),  # its extent is rough
    )
    doubt = doubt_about(pf, interval, unknown)
    if not learner.has_failed and unknown <= 0.1 * pf:
        doubt = "no run has failed yet, so the failure region is extrapolated"
    if known.probes < _fewest_probes(learner.features.dimension) or known.batches[margin.key] < 2:
        doubt = doubt or "too few runs were left to test the surrogate"
    steps = [step for step in history[:-1] if step[1]] + [(history[-1][0], pf, interval)]
    return replace(Estimate("kriging", pf, interval, note, doubt, undefined=lost), history=tuple(steps))
