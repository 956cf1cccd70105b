"""Importance sampling on Sobol points, from a mixture that adapts to every failure region found."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from freetlike.reliability.approximation.form import Linearisation
from freetlike.reliability.doubt import Doubt, NotApplicable, Reason
from freetlike.reliability.estimate import Estimate, doubt_about
from freetlike.reliability.limit_state.margin import Margin, Observed
from freetlike.reliability.limit_state.modes import Modes
from freetlike.reliability.method import Method
from freetlike.reliability.simulation import design_points
from freetlike.reliability.simulation.census import take_census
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
from freetlike.reliability.simulation.mode_points import of_modes
from freetlike.reliability.simulation.monte_carlo import KEPT_CELLS, monte_carlo
from freetlike.response.ledger import OutOfCalls
from freetlike.sampling.designs.points import SobolStream, block_sizes

FEWEST_CALLS = 100
_FEWEST_SEARCHED = (
    150  # runs of the wide search, below which a second region is too easily missed; more with many variables
)
_FEWEST_EFFECTIVE = 40
_ROUNDS = 5
_RESTARTS = 3
_SHARE_OF_MODES = 0.6  # of the mixture, that a system's design points keep whatever adapting says
_SEARCH_SHARE = 1 / 3  # of the calls left, for each kind of search for design points


def importance_sampling(margin: Margin, rng: np.random.Generator) -> Estimate:
    """Search, adapt, then estimate from fresh runs alone, so that adapting cannot bias the result."""
    if margin.left < FEWEST_CALLS:
        raise NotApplicable(
            f"it needs at least {FEWEST_CALLS} model runs, and max_calls leaves it {margin.left}",
            Reason.FEW_RUNS,
        )
    scale = scale_of(margin)
    return aimed_sampling(start_survey(margin, rng), margin, scale, rng)


def aimed_sampling(survey: Survey, margin: Margin, scale: int, rng: np.random.Generator) -> Estimate:
    points = _known_design_points(margin, rng)
    clouds = find_failures(survey, margin, scale, rng)
    if not (clouds or points):
        plain = monte_carlo(margin, rng)
        searches = f"subset simulation in {len(survey.levels)} levels nor {survey.searched:,} far-flung runs"
        return replace(plain, note=f"Neither {searches} found a failure. {plain.note}")
    aimed = []
    if clouds:
        failures = merged(clouds, evenly=True)
        aimed = scaled(_fit(failures, rng), 1)
        points += _from_failures(failures, points, margin, scale // 5, rng)
        if points and (others := design_points.unexplained(failures, points)):
            aimed += scaled(_fit(others, rng), 0.7)
    is_system = len(points) >= design_points.MANY_MODES
    if points and not (is_system and aimed):
        aimed += scaled([replace(c, weight=1.0) for c in design_points.centred(points)], 1)
    aimed = _adapt(aimed, points, survey, margin, scale, rng)
    with margin.allowance(_SEARCH_SHARE * margin.left):
        mixture, pf = _guarded(aimed, points, survey, margin, rng), _rough_pf(survey, margin)
        census = take_census(survey.wide, mixture, points, pf, margin, rng)
    points, survey.complete = points + census.points, census.is_complete
    aimed = scaled(aimed, 1) + scaled(design_points.centred(census.points) if census.points else [], 0.3)
    for restart in range(_RESTARTS + 1):
        mixture = _guarded(aimed, points, survey, margin, rng)
        estimate, surprise = _estimate(mixture, survey, margin, rng, may_restart=restart < _RESTARTS)
        if surprise is None:
            break
        # One heavy run means a region that the mixture barely covers. Cover it, and begin again.
        for cloud in settle([surprise], margin, scale // 40, rng):
            found = _from_failures(cloud, [], margin, scale // 40, rng)
            added = scaled(_fit(cloud, rng), 1) + (design_points.centred(found) if found else [])
            aimed = scaled(aimed, 0.75) + scaled(added, 0.25)
        aimed = _adapt(aimed, points, survey, margin, min(scale, margin.left), rng)
    return estimate


def _known_design_points(margin: Margin, rng: np.random.Generator) -> list[np.ndarray]:
    """Those of the modes that the study writes out, and those that FORM has found if it was asked for."""
    planes = margin.problem.finding(Linearisation, margin.value)
    points = [mode.u for mode in planes.modes] if planes and planes.sign > 0 else []
    if (modes := Modes(margin)).count < design_points.MANY_MODES:
        return points
    with margin.allowance(_SEARCH_SHARE * margin.left):
        return points + [
            point for point in of_modes(modes, margin, rng) if design_points.is_new(point, points)
        ]


def _from_failures(
    failures: Cloud, known: list[np.ndarray], margin: Margin, calls: int, rng: np.random.Generator
) -> list[np.ndarray]:
    tries = int(min(calls, _SEARCH_SHARE * margin.left)) // design_points.projection_calls(margin.dimension)
    with margin.allowance(_SEARCH_SHARE * margin.left), suppress(OutOfCalls):
        return design_points.from_failures(failures, margin, known, tries, rng)
    return []


def _fit(cloud: Cloud, rng: np.random.Generator) -> list[Component]:
    return fit_components(cloud.u, cloud.weights, cloud.effective, rng)


def _adapt(
    aimed: list[Component],
    points: list[np.ndarray],
    survey: Survey,
    margin: Margin,
    scale: int,
    rng: np.random.Generator,
) -> list[Component]:
    """Each round tries the components on fresh runs, keeps the good ones, and adds new ones fitted to all runs."""
    size = min(scale // 14, 2000 + 40 * margin.dimension)
    clouds = weighted_clouds(survey.aimed, margin)
    for turn in range(_ROUNDS):
        if margin.left < (3 + turn) * size:
            break
        if clouds:
            aimed = scaled(aimed, 0.5) + scaled(_fit(merged(clouds), rng), 0.5)
        well_informed = sum(cloud.effective for cloud in clouds) >= min(60 + 4 * margin.dimension, scale / 40)
        mixture = _guarded(aimed, points, survey, margin, rng)
        survey.aimed.append(draw_from(mixture, margin, size, SobolStream(margin.dimension + 1, rng)))
        for cloud in weighted_clouds(survey.aimed[-1:], margin):
            aimed = Mixture(aimed).tuned(cloud.u, cloud.weights)
            clouds.append(cloud)
            if well_informed or cloud.effective > size / 8:
                return aimed
    return aimed


def _rough_pf(survey: Survey, margin: Margin) -> float:
    draws = [*survey.wide, *survey.aimed[-3:]]
    found = (Tally().add(draw.weights, margin.of(draw.observed) < 0).probability for draw in draws)
    return min(1.0, max(survey.rough_pf(margin), *found, 1e-300))


def _guarded(
    aimed: list[Component], points: list[np.ndarray], survey: Survey, margin: Margin, rng: np.random.Generator
) -> Mixture:
    """Add defensive components (Hesterberg 1995): the model's own density, a wide one, and any undefined region."""
    if len(points) >= design_points.MANY_MODES:
        aimed = scaled(aimed, 1 - _SHARE_OF_MODES) + scaled(design_points.centred(points), _SHARE_OF_MODES)
    draws, pf = [*survey.wide, *survey.aimed[-3:]], _rough_pf(survey, margin)
    judged = [(draw.weights, margin.of(draw.observed)) for draw in draws]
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
    keep = KEPT_CELLS // 4 // (problem.kept_numbers + 1) if problem.swept and problem.is_threshold else 0
    kept: list[tuple[Observed, np.ndarray]] = []
    failures, undefined, surprise = Tally(), Tally(), None
    for size in block_sizes(
        max(1, margin.left),
        max(margin.dimension, problem.kept_numbers),
        first=256 if problem.expensive else 1024,
    ):
        draw = draw_from(mixture, margin, size, points)
        if failures.runs < keep:
            kept.append((draw.observed, draw.weights))
        if not failures.runs:
            survey.aimed.append(draw)
        g, heaviest = margin.of(draw.observed), failures.largest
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
            g = other.of(observed)
            failed.add(weights, g < 0)
            lost.add(weights, np.isnan(g))
        return _judged(failed, lost, survey, other)

    estimate = _judged(failures, undefined, survey, margin)
    return estimate.reusable(recount) if kept else estimate, surprise


def _judged(failures: Tally, undefined: Tally, survey: Survey, margin: Margin) -> Estimate:
    if not failures.probability:
        return Estimate("importance", None, None, doubt=Doubt(Reason.NO_FAILURE, "none of its runs failed"))
    pf, (low, high) = min(failures.probability, 1.0), failures.interval()
    interval = low, min(1.0, high + undefined.interval()[1])
    doubt = doubt_about(pf, interval, undefined.probability)
    if failures.effective < _FEWEST_EFFECTIVE or failures.top_share > 0.1:
        doubt = doubt or Doubt(
            Reason.FEW_RUNS, "a few runs carry most of the weight, so the interval itself is in doubt"
        )
    if survey.searched < _FEWEST_SEARCHED + 15 * min(margin.dimension, 45):
        doubt = doubt or Doubt(
            Reason.FEW_RUNS, "the budget was too small to search for further failure regions"
        )
    if not survey.complete:
        doubt = doubt or Doubt(
            Reason.MISSED_REGION, "new failure regions kept turning up, so Pf may be higher"
        )
    note = f"Importance sampling with {failures.runs:,} runs, on the failure regions that two searches found"
    check = pooled([survey.levels], margin)
    if check.pf and check.interval:
        # Subset simulation can miss a region, but cannot invent one: only a higher value contradicts.
        if check.interval[0] > 1.3 * interval[1]:
            doubt = doubt or Doubt(
                Reason.DISAGREEMENT, f"subset simulation gives a much higher Pf, {check.pf:.2g}"
            )
            interval = low, check.interval[1]
        elif check.interval[1] * 1.3 > low:
            note += f"; a rough subset simulation, {check.pf:.1e}, is within its own error of this"
    for draw in survey.wide:
        wide = Tally().add(draw.weights, margin.of(draw.observed) < 0)
        if wide.effective > 2 and wide.interval(3.5)[0] > 1.2 * interval[1]:
            doubt = doubt or Doubt(
                Reason.DISAGREEMENT, f"the wide search gives a much higher Pf, {wide.probability:.2g}"
            )
            interval = low, wide.interval()[1]
    matters = undefined.probability > 1e-3 * pf
    if undefined.hits and not matters:
        note += f"; {undefined.hits:,} far-out runs had no value, with negligible probability"
    return Estimate("importance", pf, interval, note + ".", doubt, undefined=undefined.hits * matters)


METHOD = Method(importance_sampling)
