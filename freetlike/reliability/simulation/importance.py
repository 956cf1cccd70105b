"""Importance sampling on Sobol points, from a mixture that adapts to every failure region found."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from freetlike.reliability.estimate import Estimate, NotApplicable, doubt_about
from freetlike.reliability.limit_state.margin import Margin, Observed
from freetlike.reliability.simulation.clusters import fit_components
from freetlike.reliability.simulation.draws import Draw, Tally, draw_from
from freetlike.reliability.simulation.exploration import (
    Cloud,
    Survey,
    find_failures,
    merged,
    scale_of,
    settle,
    start_survey,
    weighted_clouds,
    wide_components,
)
from freetlike.reliability.simulation.levels import pooled
from freetlike.reliability.simulation.mixture import Component, Mixture, round_component, scaled
from freetlike.reliability.simulation.monte_carlo import KEPT_CELLS, monte_carlo
from freetlike.reliability.simulation.tangents import tangent_centres, unexplained
from freetlike.sampling.designs.points import SobolStream, block_sizes

FEWEST_CALLS = 100
_FEWEST_SEARCHED = (
    150  # runs of the wide search, below which a second region is too easily missed; more with many variables
)
_FEWEST_EFFECTIVE = 40
_ROUNDS = 5
_RESTARTS = 3


def importance_sampling(margin: Margin, rng: np.random.Generator) -> Estimate:
    """Search, adapt, then estimate from fresh runs alone, so that adapting cannot bias the result."""
    if margin.left < FEWEST_CALLS:
        raise NotApplicable(
            f"it needs at least {FEWEST_CALLS} model runs, and max_calls leaves it {margin.left}"
        )
    scale = scale_of(margin)
    return aimed_sampling(start_survey(margin, rng), margin, scale, rng)


def aimed_sampling(survey: Survey, margin: Margin, scale: int, rng: np.random.Generator) -> Estimate:
    clouds = find_failures(survey, margin, scale, rng)
    # The design points that FORM has found, if it was asked for.
    centres = [
        round_component(1.0, mode.u) for mode in margin.problem.memory.get(("modes", margin.value), [])
    ]
    if not (clouds or centres):
        plain = monte_carlo(margin, rng)
        searches = f"subset simulation in {len(survey.levels)} levels nor {survey.searched:,} far-flung runs"
        return replace(plain, note=f"Neither {searches} found a failure. {plain.note}")
    aimed = []
    if clouds:
        failures = merged(clouds, evenly=True)
        aimed = scaled(_fit(failures, rng), 1)
        centres += tangent_centres(failures, margin, scale // 5, rng)
        if centres and (others := unexplained(failures, centres)):
            aimed += scaled(_fit(others, rng), 0.7)
    aimed = _adapt(aimed + scaled(centres, 1), survey, margin, scale, rng)
    for restart in range(_RESTARTS + 1):
        mixture = _guarded(aimed, survey, margin, rng)
        estimate, surprise = _estimate(mixture, survey, margin, rng, may_restart=restart < _RESTARTS)
        if surprise is None:
            break
        # One heavy run means a region that the mixture barely covers. Cover it, and begin again.
        for cloud in settle([surprise], margin, scale // 40, rng):
            added = scaled(_fit(cloud, rng), 1) + tangent_centres(cloud, margin, scale // 40, rng)
            aimed = scaled(aimed, 0.75) + scaled(added, 0.25)
        aimed = _adapt(aimed, survey, margin, min(scale, margin.left), rng)
    return estimate


def _fit(cloud: Cloud, rng: np.random.Generator) -> list[Component]:
    return fit_components(cloud.u, cloud.weights, cloud.worth, rng)


def _adapt(
    aimed: list[Component], survey: Survey, margin: Margin, scale: int, rng: np.random.Generator
) -> list[Component]:
    """Each round tries the components on fresh runs, keeps the good ones, and adds new ones fitted to all runs."""
    size = min(scale // 14, 2000 + 40 * margin.dimension)
    clouds = weighted_clouds(survey.aimed, margin)
    for turn in range(_ROUNDS):
        if margin.left < (3 + turn) * size:
            break
        if clouds:
            aimed = scaled(aimed, 0.5) + scaled(_fit(merged(clouds), rng), 0.5)
        well_informed = sum(cloud.worth for cloud in clouds) >= min(60 + 4 * margin.dimension, scale / 40)
        mixture = _guarded(aimed, survey, margin, rng)
        survey.aimed.append(draw_from(mixture, margin, size, SobolStream(margin.dimension + 1, rng)))
        for cloud in weighted_clouds(survey.aimed[-1:], margin):
            aimed = Mixture(aimed).tuned(cloud.u, cloud.weights)
            clouds.append(cloud)
            if well_informed or cloud.worth > size / 8:
                return aimed
    return aimed


def _guarded(aimed: list[Component], survey: Survey, margin: Margin, rng: np.random.Generator) -> Mixture:
    """Add defensive components (Hesterberg 1995): the model's own density, a wide one, and any undefined region."""
    draws = [*survey.wide, *survey.aimed[-3:]]
    judged = [(draw.weights, margin.judge(draw.observed)) for draw in draws]
    pf = max(survey.rough_pf(margin), *(Tally().add(w, g < 0).probability for w, g in judged), 1e-300)
    guards = [round_component(float(np.clip(3 * pf, 0.03, 0.5)), np.zeros(margin.dimension))]
    guards += scaled(wide_components(margin.dimension, -float(ndtri(min(pf, 0.5)))), 0.06)
    if any(Tally().add(w, np.isnan(g)).probability > 1e-3 * pf for w, g in judged):
        guards += scaled(_fit(merged(weighted_clouds(draws, margin, undefined=True)), rng), 0.1)
    return Mixture(scaled(aimed, 0.9) + guards)


def _estimate(
    mixture: Mixture, survey: Survey, margin: Margin, rng: np.random.Generator, *, may_restart: bool
) -> tuple[Estimate, Draw | None]:
    """Sample until the target or the budget is met; or stop at a surprisingly heavy run, and return it."""
    problem, points = margin.problem, SobolStream(margin.dimension + 1, rng)
    keep = KEPT_CELLS // 4 // (len(problem.kept) + 1) if problem.swept and problem.is_threshold else 0
    kept: list[tuple[Observed, np.ndarray]] = []
    failures, undefined, surprise = Tally(), Tally(), None
    for size in block_sizes(max(1, margin.left), margin.dimension, first=256 if problem.expensive else 1024):
        draw = draw_from(mixture, margin, size, points)
        if failures.runs < keep:
            kept.append((draw.observed, draw.weights))
        if not failures.runs:
            survey.aimed.append(draw)
        g, heaviest = margin.judge(draw.observed), failures.largest
        failures.add(draw.weights, g < 0)
        undefined.add(draw.weights, np.isnan(g))
        is_heavy = failures.largest > heaviest and failures.top_share * failures.runs > 150
        if may_restart and is_heavy and failures.top_share > 0.03 and margin.left > max(failures.runs, 1500):
            row = np.array([np.argmax(draw.weights * (g < 0))])
            surprise = Draw(draw.u[row], draw.observed.rows(row), draw.weights[row])
            break
        if not margin.left or (
            failures.cov <= margin.target_cov and failures.effective >= 2 * _FEWEST_EFFECTIVE
        ):
            break

    def recount(other: Margin) -> Estimate:
        failed, lost = Tally(), Tally()
        for observed, weights in kept:
            g = other.judge(observed)
            failed.add(weights, g < 0)
            lost.add(weights, np.isnan(g))
        return _judged(failed, lost, survey, other)

    estimate = _judged(failures, undefined, survey, margin)
    return estimate.reusable(recount) if kept else estimate, surprise


def _judged(failures: Tally, undefined: Tally, survey: Survey, margin: Margin) -> Estimate:
    if not failures.probability:
        return Estimate("importance", None, None, doubt="none of its runs failed")
    pf, (low, high) = min(failures.probability, 1.0), failures.interval()
    interval = low, min(1.0, high + undefined.interval()[1])
    doubt = doubt_about(pf, interval, undefined.probability)
    if failures.effective < _FEWEST_EFFECTIVE or failures.top_share > 0.1:
        doubt = doubt or "a few runs carry most of the weight, so the interval itself is in doubt"
    if survey.searched < _FEWEST_SEARCHED + 15 * min(margin.dimension, 45):
        doubt = doubt or "the budget was too small to search for further failure regions"
    note = f"Importance sampling with {failures.runs:,} runs, on the failure regions that two searches found"
    check = pooled([survey.levels], margin)
    if check.pf and check.interval:
        # Subset simulation can miss a region, but cannot invent one: only a higher value contradicts.
        if check.interval[0] > 1.3 * interval[1]:
            doubt = doubt or f"subset simulation gives a much higher Pf, {check.pf:.2g}"
            interval = low, check.interval[1]
        elif check.interval[1] * 1.3 > low:
            note += f"; a rough subset simulation, {check.pf:.1e}, is within its own error of this"
    for draw in survey.wide:
        wide = Tally().add(draw.weights, margin.judge(draw.observed) < 0)
        if wide.effective > 2 and wide.interval(3.5)[0] > 1.2 * interval[1]:
            doubt = doubt or f"the wide search gives a much higher Pf, {wide.probability:.2g}"
            interval = low, wide.interval()[1]
    matters = undefined.probability > 1e-3 * pf
    if undefined.hits and not matters:
        note += f"; {undefined.hits:,} far-out runs had no value, with negligible probability"
    return Estimate("importance", pf, interval, note + ".", doubt, undefined=undefined.hits * matters)
