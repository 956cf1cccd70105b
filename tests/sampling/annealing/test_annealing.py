import itertools
import threading

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from threadpoolctl import threadpool_limits

from freetlike import correlate
from freetlike.inputs.dependence.repair import nearest_correlation
from freetlike.sampling.control import arrange
from freetlike.sampling.correlation.measures import correlation_matrix, errors

MEASURES = ["pearson", "spearman", "kendall"]
CONCRETE = np.array([
    [1, 0, 0.7, 0.9, 0, 0.5, 0.9],
    [0, 1, 0, 0.1, 0, 0.1, 0],
    [0.7, 0, 1, 0.8, 0, 0.9, 0.6],
    [0.9, 0.1, 0.8, 1, 0, 0.6, 0.9],
    [0, 0, 0, 0, 1, 0, 0],
    [0.5, 0.1, 0.9, 0.6, 0, 1, 0.5],
    [0.9, 0, 0.6, 0.9, 0, 0.5, 1],
])  # fmt: skip


def normal(size, count):
    return np.tile(stats.norm.ppf((np.arange(size) + 0.5) / size)[:, None], count)


def lognormal(size, count, cov):
    return np.exp(np.sqrt(np.log1p(cov**2)) * normal(size, count))


def pairs(*upper):
    count = round((1 + (1 + 8 * len(upper)) ** 0.5) / 2)
    matrix = np.zeros((count, count))
    matrix[np.triu_indices(count, 1)] = upper
    return matrix + matrix.T + np.eye(count)


def run(values, target, seed=0, **options):
    defaults = {"measure": "pearson", "weights": None, "control": "anneal", "start": "copula", "effort": 1.0}
    copula = nearest_correlation(target)
    return arrange(
        values, target, copula=copula, tolerance=1e-6, rng=np.random.default_rng(seed), **defaults | options
    )


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("seed", range(4))
def test_a_tiny_sample_reaches_the_optimum_of_exhaustive_search(measure, seed):
    rng = np.random.default_rng(seed)
    values = rng.lognormal(size=(5, 3))
    values[0, 2] = values[seed % 2, 2]  # a tie, in half of the cases
    target, weights = pairs(*rng.uniform(-1, 1, 3)), pairs(*rng.uniform(1, 5, 3))

    orders = np.array(list(itertools.permutations(range(5))))
    rho = correlation_matrix(np.vstack((values[:, 0], values[orders, 1], values[orders, 2])).T, measure)
    energy = (
        weights[0, 1] * (rho[1:121, :1] - target[0, 1]) ** 2
        + weights[0, 2] * (rho[:1, 121:] - target[0, 2]) ** 2
        + weights[1, 2] * (rho[1:121, 121:] - target[1, 2]) ** 2
    )
    optimum = np.sqrt(energy.min() / np.triu(weights, 1).sum())
    assert correlate(values, target, measure, weights).rho_rms == pytest.approx(optimum)


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(
    size=st.integers(2, 40),
    kinds=st.lists(
        st.sampled_from(["smooth", "skewed", "tied", "binary", "constant"]), min_size=1, max_size=6
    ),
    measure=st.sampled_from(MEASURES),
    control=st.sampled_from(["anneal", "anneal", "anneal", "iman-conover", "gram-schmidt", "none"]),
    start=st.sampled_from(["copula", "random"]),
    kept=st.sampled_from([0, 0, 0.5, 1]),
    seed=st.integers(0, 10**6),
)
def test_any_design_is_a_reordering_that_reports_its_own_error(
    size, kinds, measure, control, start, kept, seed
):
    rng = np.random.default_rng(seed)
    shapes = {
        "smooth": np.negative,
        "skewed": np.exp,
        "tied": np.round,
        "binary": np.signbit,
        "constant": np.isnan,
    }
    values = np.column_stack([shapes[kind](2 * rng.normal(size=size)) for kind in kinds]).astype(float)
    count = len(kinds) * (len(kinds) - 1) // 2
    target = pairs(*rng.choice([-1, -0.6, 0, 0, 0.3, 0.9, 1], count))
    weights = pairs(*rng.choice([0, 1, 1, 30], count)) if seed % 2 else None
    fixed, before = int(kept * size), values.copy()

    options = {"measure": measure, "weights": weights, "control": control, "start": start, "fixed": fixed}
    design = run(values, target, seed, effort=0.003, **options)

    assert np.array_equal(values, before)
    assert np.array_equal(design.values[:fixed], values[:fixed])
    assert np.array_equal(np.sort(design.values, axis=0), np.sort(values, axis=0))
    assert design.achieved == pytest.approx(correlation_matrix(design.values, measure))
    assert (design.rho_rms, design.rho_max) == pytest.approx(errors(target, design.achieved, weights))
    trials, error = design.history.T
    assert len(trials) <= 200 and trials[0] == 0 and error[-1] == design.rho_rms
    assert (np.diff(trials) >= 0).all() and (np.diff(error) <= 0).all()


@pytest.mark.parametrize(("size", "in_paper"), [(8, 0.029), (64, 3e-4)])
def test_the_concrete_matrix_comes_closer_than_in_the_paper(size, in_paper):
    assert correlate(normal(size, 7), CONCRETE, "spearman", effort=0.3).rho_rms < in_paper


@pytest.mark.parametrize("measure", MEASURES)
def test_the_law_is_met(measure):
    assert correlate(normal(64, 16), np.eye(16), measure, effort=0.05).rho_rms < 16 / 63**2.5


@pytest.mark.parametrize("measure", ["pearson", "spearman"])
def test_fewer_runs_than_variables_come_near_the_bound(measure):
    bound = (9 / (15 * 7)) ** 0.5
    assert bound <= correlate(normal(8, 16), np.eye(16), measure, effort=0.05).rho_rms < 1.01 * bound


@pytest.mark.parametrize("measure", ["pearson", "spearman"])
@pytest.mark.parametrize(
    ("weights", "optimum"),
    [
        ((1, 1, 1), (0.5, 0.5, -0.5)),
        ((10, 10, 1), (0.7477, 0.7477, 0.1182)),
        ((1, 100, 1), (0.2386, 0.8861, -0.2386)),
    ],
)
def test_an_impossible_target_gives_the_weighted_optimum(measure, weights, optimum):
    design = correlate(normal(1000, 3), pairs(0.9, 0.9, -0.9), measure, pairs(*weights))
    assert design.achieved == pytest.approx(pairs(*optimum), abs=2e-3)


def test_kendall_s_optimum_lies_on_its_triangle_inequality():
    design = correlate(normal(1000, 3), pairs(0.9, 0.9, -0.9), "kendall")
    assert design.achieved == pytest.approx(pairs(1, 1, -1) / 3 + 2 / 3 * np.eye(3), abs=2e-3)


def test_a_pair_beyond_its_marginals_spares_the_others():
    values = lognormal(200, 4, 1)
    lowest = np.corrcoef(values[:, 0], values[::-1, 0])[0, 1]
    design = correlate(values, pairs(-0.8, 0.3, 0, 0, 0, 0.5))
    assert design.achieved == pytest.approx(pairs(lowest, 0.3, 0, 0, 0, 0.5), abs=1e-3)


@pytest.mark.parametrize("cov", [0.8, 2])
def test_the_copula_is_kept_and_a_random_start_loses_it(cov):
    r = np.log1p(0.6 * cov**2) / np.log1p(cov**2)
    spearman = 6 / np.pi * np.arcsin(r / 2)
    both_low = stats.multivariate_normal(cov=pairs(r)).cdf(stats.norm.ppf([0.1, 0.1]))
    values = lognormal(2000, 2, cov)

    kept = correlate(values, pairs(0.6), tolerance=0)
    assert kept.rho_rms < 1e-6
    assert stats.spearmanr(kept.values).statistic == pytest.approx(spearman, abs=0.025)
    assert (kept.values < np.quantile(values, 0.1)).all(axis=1).mean() == pytest.approx(both_low, abs=0.01)
    lost = correlate(values, pairs(0.6), start="random")
    assert abs(stats.spearmanr(lost.values).statistic - spearman) > 0.05


@settings(max_examples=10, deadline=None, derandomize=True, database=None)
@given(size=st.integers(60, 300), count=st.integers(3, 8), seed=st.integers(0, 10**6))
def test_a_long_anneal_stays_within_sampling_noise_of_the_copula(size, count, seed):
    target = 0.5 + 0.5 * np.eye(count)
    design = correlate(lognormal(size, count, 1), target, seed=seed, tolerance=0, effort=0.05)
    gaussian = 6 / np.pi * np.arcsin(np.log2(1 + target) / 2)
    assert errors(gaussian, correlation_matrix(design.values, "spearman"))[0] < size**-0.5


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("start", ["copula", "random"])
def test_indicators_move(measure, start):
    values = normal(1000, 3)
    values[:, :2] = values[:, :2] > stats.norm.ppf(0.9)
    # Between two such indicators the correlation moves in steps of 1/90.
    design = correlate(values, pairs(0.4, 0.3, 0.2), measure, start=start)
    assert design.rho_max < 1e-4


@pytest.mark.parametrize("measure", MEASURES)
def test_perfect_correlations_stay_perfect_while_other_pairs_are_fitted(measure):
    design = correlate(normal(100, 4), pairs(1, 0.3, -0.3, 0.3, -0.3, -1), measure)
    assert np.array_equal(design.values[:, 0], design.values[:, 1])
    assert design.values[:, 2] == pytest.approx(-design.values[:, 3])
    assert design.rho_max < 5e-4


@pytest.mark.parametrize("measure", MEASURES)
def test_new_rows_make_up_for_the_fixed_ones(measure):
    target, values = pairs(0.5, 0.2, 0), normal(90, 3)
    old = run(values[1::3], target, control="none").values
    design = run(np.vstack((old, values[0::3], values[2::3])), target, measure=measure, fixed=30)
    assert np.array_equal(design.values[:30], old)
    assert design.rho_rms < 5e-4


def test_tolerance_and_effort_set_the_work():
    loose, brief, full = (
        correlate(normal(128, 12), np.eye(12), tolerance=tolerance, effort=effort)
        for tolerance, effort in [(1e-3, 1), (0, 1e-4), (0, 0.05)]
    )
    assert 1e-3 >= loose.rho_rms > brief.rho_rms > full.rho_rms
    assert loose.history[-1, 0] < brief.history[-1, 0] < full.history[-1, 0]


@pytest.mark.parametrize("measure", ["spearman", "kendall"])
def test_it_stops_at_the_nearest_value_that_ranks_can_take(measure):
    step = 12 / (30 * 899) if measure == "spearman" else 4 / (30 * 29)
    design = correlate(normal(30, 2), pairs(0.4567), measure, tolerance=0, effort=1000)
    assert design.rho_max <= step / 2
    assert design.history[-1, 0] < 1e6


@pytest.mark.parametrize(("size", "target"), [(12, CONCRETE), (600, 0.2 + 0.8 * np.eye(120))])
def test_the_number_of_threads_changes_nothing(monkeypatch, size, target):
    samples = []
    for threads in (1, 2):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        with threadpool_limits(threads):
            samples.append(correlate(normal(size, len(target)), target, "spearman", effort=0.02).values)
    assert np.array_equal(*samples)


def test_progress_rises_to_one_on_the_caller_s_thread():
    seen = []
    run(normal(8, 7), CONCRETE, effort=0.1, progress=lambda done: seen.append((done, threading.get_ident())))
    fractions, threads = zip(*seen, strict=True)
    assert list(fractions) == sorted(fractions) and fractions[0] >= 0 and fractions[-1] == 1
    assert set(threads) == {threading.get_ident()}


def test_an_interrupt_stops_every_chain():
    before = set(threading.enumerate())

    def interrupt_once_the_chains_run(done):
        if set(threading.enumerate()) - before:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(normal(8, 7), CONCRETE, progress=interrupt_once_the_chains_run)
    assert set(threading.enumerate()) <= before
