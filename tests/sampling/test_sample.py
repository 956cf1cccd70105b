import numpy as np
import pytest
from scipy import stats

from freetlike.inputs.marginals.families import BY_MOMENTS
from freetlike.sampling.designs.strata import stratify
from freetlike.sampling.sample import draw_sample
from freetlike.study.schema import Sampling

SKEWED = {"distribution": "lognormal", "mean": 1, "cov": 0.8}


@pytest.fixture
def pair(joint):
    return joint({"A": SKEWED, "B": SKEWED}, measure="pearson", pairs=[["A", "B", 0.6]])


def draw(model, **keys):
    return draw_sample(model, Sampling(**keys), np.random.default_rng(0))


@pytest.mark.parametrize("family", BY_MOMENTS)
@pytest.mark.parametrize("size", [2, 7, 500])
def test_lhs_mean_has_the_exact_mean_even_in_a_heavy_tail(joint, family, size):
    marginal = joint({"X": {"distribution": family, "mean": 1, "cov": 2}}).marginals["X"]
    assert stratify(marginal, size, "lhs-mean", None).mean() == pytest.approx(1, rel=1e-9)


def test_lhs_mean_of_a_normal_is_the_difference_of_densities(joint):
    marginal = joint({"X": {"distribution": "normal", "mean": 0, "std": 1}}).marginals["X"]
    truth = -10 * np.diff(stats.norm.pdf(stats.norm.ppf(np.linspace(0, 1, 11))))
    assert stratify(marginal, 10, "lhs-mean", None) == pytest.approx(truth)


@pytest.mark.parametrize("method", ["lhs-mean", "lhs-median", "lhs-random"])
@pytest.mark.parametrize("control", ["anneal", "iman-conover", "gram-schmidt", "none"])
def test_each_stratum_holds_one_run(pair, method, control):
    values = draw(pair, method=method, control=control, size=40, effort=0.02).values
    strata = np.floor(40 * pair.marginals["A"].parent.cdf(values))
    assert (np.arange(40) == np.sort(strata, axis=0).T).all()


def test_annealing_meets_the_target_and_keeps_the_copula(pair):
    a, b = draw(pair, size=2000).values.T
    assert stats.pearsonr(a, b).statistic == pytest.approx(0.6, abs=1e-5)
    assert stats.spearmanr(a, b).statistic == pytest.approx(0.638, abs=0.02)
    assert np.mean((a < np.quantile(a, 0.1)) & (b < np.quantile(b, 0.1))) == pytest.approx(0.0429, abs=0.008)


@pytest.mark.parametrize("method", ["monte-carlo", "sobol"])
def test_plain_draws_follow_the_joint_model(pair, method):
    sample = draw(pair, method=method, size=20_000)
    assert stats.spearmanr(*sample.values.T).statistic == pytest.approx(0.638, abs=0.015)
    assert bool(sample.goodness_of_fit) == (method == "monte-carlo")
    assert all(p > 0.01 for _, p in sample.goodness_of_fit.values())


def test_antithetic_runs_mirror_each_other(pair):
    z = pair.scores_of(pair.columns(draw(pair, method="monte-carlo", antithetic=True, size=21).values))
    assert z[0:20:2] == pytest.approx(-z[1::2])


def test_too_few_runs_for_the_target_get_a_warning(joint):
    sample = draw(joint({f"x{i}": SKEWED for i in range(6)}), size=4, effort=0.02)
    assert [notice.code for notice in sample.notices] == ["correlation-missed"]
