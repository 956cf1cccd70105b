import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from freetlike.inputs.marginals.families import BY_MOMENTS, by_moments


@pytest.fixture
def marginal(joint):
    return lambda distribution, **keys: joint({"X": {"distribution": distribution, **keys}}).marginals["X"]


@given(st.sampled_from(list(BY_MOMENTS)), st.floats(1e-3, 1e6), st.floats(0.005, 2))
def test_every_family_has_the_mean_and_std_it_was_given(family, mean, cov):
    frozen = by_moments(family, mean, mean * cov)
    assert frozen.mean() == pytest.approx(mean, rel=1e-9)
    assert frozen.std() == pytest.approx(mean * cov, rel=1e-7)


def test_quantiles_match_closed_forms(marginal):
    assert marginal("lognormal", mean=30, cov=0.2).quantile([0.5, 0.05]) == pytest.approx(
        [29.4174, 21.2389], 1e-5
    )
    assert marginal("Gumbel", mean=100, cov="20%").quantile([0.99]) == pytest.approx([162.733], 1e-5)
    assert marginal("exponential", mean=2).quantile([0.5]) == pytest.approx([2 * math.log(2)])
    assert marginal("rayleigh", mean=2).quantile([1e-30]) == pytest.approx([0], abs=1e-9)
    assert marginal("triangular", lower=0, mode=0, upper=1).quantile([0.75]) == pytest.approx([0.5])
    assert marginal("beta", lower=2, upper=4, mean=3, std=3**-0.5).quantile([0.1]) == pytest.approx([2.2])
    assert marginal("scipy.t", parameters={"df": 2}).quantile([0.9]) == pytest.approx([1.885618])


@pytest.mark.parametrize("bounds", [(8, 18), (40, math.inf), (-math.inf, -25)])
def test_truncation_matches_the_truncated_normal(marginal, bounds):
    keys = {key: bound for key, bound in zip(("lower", "upper"), bounds, strict=True) if math.isfinite(bound)}
    cut = marginal("normal", mean=10, std=4, **keys)
    truth = stats.truncnorm(*((bound - 10) / 4 for bound in bounds), loc=10, scale=4)
    assert (cut.mean, cut.std) == pytest.approx((truth.mean(), truth.std()), rel=1e-8)
    assert cut.quantile([0.01, 0.7]) == pytest.approx(truth.ppf([0.01, 0.7]))
    assert cut.to_normal(truth.ppf([0.3])) == pytest.approx(stats.norm.ppf([0.3]))


def test_upper_tails_do_not_saturate(marginal):
    gumbel = marginal("gumbel_max", mean=100, cov=0.2)
    assert gumbel.from_normal_fast(np.array([9.19966])) == pytest.approx([800], rel=1e-5)
    assert gumbel.to_normal([800]) == pytest.approx([9.19966], abs=1e-4)


@pytest.mark.parametrize(
    ("distribution", "keys"),
    [
        ("gamma", {"mean": 1, "cov": 2}),
        ("frechet", {"mean": 1, "cov": 1}),
        ("histogram", {"edges": [0, 1, 2, 4], "counts": [5, 0, 2]}),
        ("weibull", {"mean": 1, "cov": 0.4, "upper": 1.2}),
    ],
)
def test_the_fast_map_equals_the_exact_one(marginal, distribution, keys):
    variable, z = marginal(distribution, **keys), 3 * np.random.default_rng(0).standard_normal(20_000)
    assert variable.from_normal_fast(z) == pytest.approx(variable.from_normal(z), rel=1e-6)


def test_a_discrete_scipy_family_keeps_its_moments(marginal):
    poisson = marginal("scipy.poisson", parameters={"mu": 4})
    assert (poisson.mean, poisson.std) == pytest.approx((4, 2))


def test_zero_spread_makes_a_constant(joint):
    model = joint(
        {
            "X": {"distribution": "normal", "mean": 1, "std": 1},
            "c": {"distribution": "gamma", "mean": 5, "cov": 0},
        }
    )
    assert model.constants == {"c": 5}
