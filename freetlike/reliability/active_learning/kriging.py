"""Active learning on a Gaussian-process surrogate (after AK-MCS, Echard et al. 2011), corrected by real runs."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from freetlike.reliability.active_learning import selection
from freetlike.reliability.active_learning.correction import FEWEST_DRAWS, Correction
from freetlike.reliability.active_learning.design_point import predicted_design_point
from freetlike.reliability.active_learning.learner import Learner
from freetlike.reliability.active_learning.population import Population, Populator
from freetlike.reliability.active_learning.tail import follow
from freetlike.reliability.doubt import Doubt, NotApplicable, Reason
from freetlike.reliability.estimate import Z95, Estimate, doubt_about
from freetlike.reliability.limit_state.margin import Margin
from freetlike.reliability.method import Method
from freetlike.response.ledger import Origin, OutOfCalls
from freetlike.sampling.serial_blas import serial_blas

_WORKING_POINTS, _DRAWING_POINTS, _FINAL_POINTS = 4096, 8192, 65_536
_FINAL_WORK = (
    12_000_000  # points times runs; past it the surrogate's own doubt dwarfs that of the integration
)
_FIRST_RADIUS = 4.0  # of the probes that come before any fit: a usual β
_PROBE_SHARE = 0.3  # of the allowance, at most
_PROBE_REACH = 0.7  # of the radius wanted now: earlier probes that went as far count too
_TESTING_BATCHES = 2  # on the limit surface, before the surrogate is believed
_NEAR_SURFACE, _ENOUGH_NEAR = 0.2, 6  # in stds of the margin; that many runs there have tested it as well
_BORNE_OUT = 0.25  # of the predicted failures
_PROOFS = 3
_LEARNING_SHARE, _LEARNING_RUNS = 0.45, 150  # of the allowance, and at most, before the correction takes over
_WIDE_BAND = 1.15  # a band that reaches less far from Pf is about to settle, and needs no correction
_BATCH_SHARE, _DRAW_SHARE = 1 / 25, 1 / 9  # of the runs so far; larger batches mean fewer fits
_MODES_AGAIN = 1.5  # the surrogate's modes are searched again when the runs have grown by this factor
_MOST_RAISED = 4.0  # where doubt alone would raise Pf by more, as beside a jump, the doubt is itself in doubt
_DRIFT = 0.1  # of ln Pf between fits, that integration alone explains


@dataclass
class _Search:
    """At one value of the swept constant."""

    populator: Populator
    correction: Correction = field(default_factory=Correction)
    history: list[tuple[int, float, tuple[float, float]]] = field(default_factory=list)
    batches: int = 0
    proofs: int = 0
    modes_at: int = 0
    result: tuple[int, Estimate] | None = None  # and the number of runs that it rests on


@serial_blas()
def kriging(margin: Margin, rng: np.random.Generator) -> Estimate:
    problem = margin.problem
    learner = problem.finding(Learner) or problem.leave(Learner(margin))
    search = problem.finding(_Search, margin.value) or problem.leave(
        _Search(Populator(margin.dimension, rng)), margin.value
    )
    learner.margin = margin
    if margin.left or search.result is None or search.result[0] < len(learner.runs):
        population = _learn(learner, search, rng)
        search.populator.find_modes(population, learner.predicted)
        size = int(np.clip(_FINAL_WORK // len(learner.runs), _DRAWING_POINTS, _FINAL_POINTS))
        population = search.populator.draw(learner.score, size)
        found = _conclude(population, learner, search, rng)
        search.result = (
            len(learner.runs),
            replace(found, design_point=predicted_design_point(learner, population)),
        )

    def recount(other: Margin) -> Estimate:
        try:
            with other.allowance(0):
                return kriging(other, rng)
        except NotApplicable as why:
            return Estimate("kriging", None, None, doubt=why.doubt)

    return replace(search.result[1], cumulative=True).reusable(recount)


def _learn(learner: Learner, search: _Search, rng: np.random.Generator) -> Population:
    """Alternate runs on the predicted limit surface with probes far from every run, until Pf is pinned down.

    If it is not by the time that the learning runs are spent, the rest are drawn at random, to correct it.
    """
    margin, dimension = learner.margin, learner.surrogate.features.dimension
    problem, probes = margin.problem, _probes(learner, 0)
    wanted = min(18 + 6 * dimension, round(_PROBE_SHARE * (margin.left + probes)), _LEARNING_RUNS // 2)
    wanted = max(wanted, min(_fewest_probes(dimension), probes + margin.left // 2))
    for_correction = margin.left - min(_LEARNING_SHARE * margin.left, _LEARNING_RUNS + dimension)
    learner.add(
        selection.most_remote(learner, _FIRST_RADIUS, min(wanted // 2 - probes, margin.left), rng),
        Origin.PROBE,
    )
    if margin.key is not None and not search.batches:  # no run has been made at this value yet
        if not margin.left:
            raise OutOfCalls
        learner.add(selection.most_remote(learner, _FIRST_RADIUS, min(margin.left, 3), rng))
        search.batches += 1
    correcting, start = False, len(search.history)
    while True:
        learner.fit()
        population = search.populator.draw(learner.score, _DRAWING_POINTS if correcting else _WORKING_POINTS)
        if not correcting:  # the correction's runs are of one threshold
            population = follow(learner, search.populator, population)
        if len(learner.runs) >= _MODES_AGAIN * search.modes_at and search.batches:
            search.modes_at = len(learner.runs)
            search.populator.find_modes(population, learner.predicted)
        corrected = search.correction.result()
        step = (corrected.pf, corrected.interval) if corrected else (population.pf, population.band)
        search.history.append((len(problem.sample) + problem.account.calls, *step))
        settled = _is_settled([band for *_, band in search.history[start:]], population, margin.target_cov)
        radius = min(search.populator.beta if math.isfinite(search.populator.beta) else 6, 12) + 1
        probes_due = max(0, wanted - _probes(learner, radius))
        has_failed, is_tested = _evidence(learner, population, search, rng)
        # Runs on the limit surface may all fall on its safe side. One well inside shows that failure is real.
        proof = selection.sure_failure(learner, population, rng)[
            : int(not has_failed and search.proofs < _PROOFS)
        ]
        if not margin.left or (settled and not probes_due and not len(proof) and is_tested):
            return population
        low, high = population.band
        is_rough = population.pf > 0 and high > _WIDE_BAND**2 * low
        correcting |= is_rough and has_failed and 1.5 * FEWEST_DRAWS <= margin.left <= for_correction
        if (
            correcting
            and not settled
            and not (probes_due and _probes(learner, 0) < _fewest_probes(dimension))
        ):
            size = max(2 * problem.spec.batch, int(_DRAW_SHARE * len(learner.runs)))
            search.correction.run(learner, population, size if margin.left > 1.4 * size else margin.left, rng)
            search.batches += 1
            continue
        size = min(margin.left, max(problem.spec.batch, int(_BATCH_SHARE * len(learner.runs)))) - len(proof)
        # The last runs go to the limit surface, in case a probe has just moved it.
        probing = size if settled else max(1, size // 3) if margin.left > 3 * size else 0
        probing *= size > 1 or settled or search.batches % 3 == 0
        telling = selection.most_telling(learner, population, size - min(probes_due, probing), rng)
        remote = selection.most_remote(
            learner, radius, (size - len(telling)) * (probes_due > 0), rng, safe_only=True
        )
        if not len(batch := np.vstack([proof, telling, remote])):
            return population
        learner.add(batch, np.repeat([Origin.OTHER, Origin.PROBE], [len(batch) - len(remote), len(remote)]))
        search.batches += 1
        search.proofs += len(proof)


def _probes(learner: Learner, radius: float) -> int:
    """Those of other limit states and cases count, if they went far enough for this one."""
    x = learner.surrogate.features.of(learner.points[learner.runs.origins == Origin.PROBE], "normal")
    return int(np.count_nonzero(np.linalg.norm(x, axis=1) >= _PROBE_REACH * min(radius, _FIRST_RADIUS)))


def _fewest_probes(dimension: int) -> int:
    return min(10 + dimension, 14)


def _is_settled(bands: list[tuple[float, float]], population: Population, target_cov: float) -> bool:
    """The interval is within the target, and was close to it one batch before, if there was one."""

    def half_width(band: tuple[float, float]) -> float:
        return math.log(band[1] / band[0]) / 2 if band[0] > 0 else math.inf if band[1] > 0 else 0.0

    now = min(half_width(bands[-1]), half_width(population.band))
    return now <= Z95 * target_cov and (
        len(bands) < 2 or half_width(bands[-2]) <= 3 * Z95 * target_cov or now < Z95 * target_cov / 2
    )


def _evidence(
    learner: Learner, population: Population, search: _Search, rng: np.random.Generator
) -> tuple[bool, bool]:
    """Whether real runs show that the structure can fail, and whether they have tested the limit surface."""
    margin, g = learner.margin, learner.margins
    u, borne_out = population.u[population.typical_failures(200, rng)], False
    outside = margin.joint.score_columns(margin.problem.sources - learner.surrogate.reads)
    if len(u) and outside:  # with a load that acts outside the solver, a safe run can show as much
        borne_out = bool(
            np.mean(learner.with_outputs_of(u, learner.distances(u).argmin(axis=1)) < 0) > _BORNE_OUT
        )
    spread = margin.spreads[0] if len(margin.spreads) == 1 else 1.0
    near = np.count_nonzero((np.abs(g) < _NEAR_SURFACE * spread) & (learner.runs.origins == Origin.OTHER))
    is_tested = search.batches >= _TESTING_BATCHES or (margin.key is None and near >= _ENOUGH_NEAR)
    return bool(borne_out or (g < 0).any()), bool(borne_out or is_tested)


def _conclude(
    population: Population, learner: Learner, search: _Search, rng: np.random.Generator
) -> Estimate:
    lost, probes = int(learner.lost.sum()), _probes(learner, 0)
    note = (
        f"A Gaussian process on {len(learner.runs)} runs, {probes} of them probes for other failure regions."
    )
    near_lost = learner.near_lost(population.u)
    # The extent of a region where runs crash is rough, so it counts twice in the interval.
    crashing = population.tally(near_lost & (population.scores >= 0)).probability
    undefined = population.tally(population.undefined).probability
    lost, unknown = lost or int(undefined > 1e-3 * population.pf), crashing + undefined
    pf, (low, high) = population.pf, population.band
    if not pf:
        doubt = Doubt(
            Reason.NO_FAILURE, "the surrogate finds no failure, which does not prove that there is none"
        )
        return Estimate(
            "kriging",
            None,
            None,
            note,
            (undefined > 0.5 and doubt_about(0, (0, 1), unknown)) or doubt,
            undefined=lost,
        )
    has_failed, is_tested = _evidence(learner, population, search, rng)
    noise = math.exp(Z95 * population.tally(population.scores < 0).cov)
    # Where the last fits disagree with this one, the band understates the doubt.
    recent = [earlier for _, earlier, _ in search.history[-3:-1] if earlier]
    drift = math.exp(max([abs(math.log(earlier / pf)) - _DRIFT for earlier in recent] + [0]))
    low = min(low, population.tally(~near_lost & (population.scores < -Z95)).probability) * has_failed
    interval = min(low / noise, pf / drift), max(high * noise, pf * drift)
    # Its errors count for more on the likely side of the limit surface, so the plain Pf of a rough surrogate is low.
    if (expected := population.expected_pf) < _MOST_RAISED * pf or search.correction.result():
        pf = float(np.clip(expected, *interval))
    if corrected := search.correction.result():
        pf, interval = corrected.reconciled(pf, (low / noise, high * noise))
        note += f" {corrected.draws} runs were drawn at random, to correct it."
    interval = interval[0], min(1.0, interval[1] + crashing + unknown)
    found = doubt_about(pf, interval, unknown)
    if not has_failed and not (found and found.reason is Reason.UNDEFINED_RUNS):
        found = Doubt(Reason.NO_FAILURE, "no run has failed yet, so the failure region is extrapolated")
    if probes < _fewest_probes(learner.surrogate.features.dimension) or not is_tested:
        found = found or Doubt(Reason.FEW_RUNS, "too few runs were left to test the surrogate")
    steps = {
        calls: (calls, *step)
        for calls, *step in [*search.history, (search.history[-1][0], pf, interval)]
        if step[0]
    }
    return Estimate("kriging", pf, interval, note, found, undefined=lost, history=tuple(steps.values()))  # type: ignore[arg-type]


METHOD = Method(kriging, describes=True, learns=lambda problem: True)
