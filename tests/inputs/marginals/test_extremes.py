"""maximum_of, gev and pert."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import log_ndtr, ndtr

from freetlike.errors import InputError

Z = np.array([-12.0, -6, -1, 0, 2, 6, 12])


def test_the_largest_of_gumbel_values_is_gumbel_far_into_both_tails(joint):
    one = {"distribution": "gumbel", "mean": 10, "std": 2}
    moved = one | {"mean": 10 + 2 * 6**0.5 / np.pi * np.log(1e6)}
    found, truth = joint({"a": one | {"maximum_of": 1e6}, "b": moved}).marginals.values()
    assert found.from_normal(Z) == pytest.approx(truth.from_normal(Z), rel=1e-9)
    assert found.to_normal(truth.from_normal(Z)) == pytest.approx(Z, abs=1e-7)
    assert (found.mean, found.std) == pytest.approx((truth.mean, truth.std))
    assert found.density(np.array([30.0])) == pytest.approx(truth.density(np.array([30.0])))


def test_the_other_keys_describe_one_value(joint):
    spec = {"distribution": "normal", "fractile": [0.98, 5], "std": 2, "lower": 0, "maximum_of": "years"}
    found = joint({"years": 50, "Q": spec}).inputs["Q"]
    assert (found.characteristic, *found.marginal.quantile([0.98**50])) == pytest.approx((5, 5))


def test_the_larger_of_two_dice(joint):
    die = {"distribution": "scipy.randint", "parameters": {"low": 1, "high": 7}, "maximum_of": 2}
    assert joint({"d": die}).marginals["d"].probabilities == pytest.approx(np.arange(1, 12, 2) / 36)


@pytest.mark.parametrize("shape", [-0.4, -1e-6, 0, 1e-9, 0.002, 0.1, 0.4])
def test_gev_has_its_moments_and_its_tails(joint, shape):
    spec = {"distribution": "gev", "mean": 4, "cov": 0.25, "shape": shape}
    found, z = joint({"w": spec}).marginals["w"], np.linspace(-30, 30, 6001)
    x, weights = found.from_normal(z), stats.norm.pdf(z) / 100
    assert (weights @ x, weights @ (x - 4) ** 2) == pytest.approx((4, 1), rel=1e-7)
    reduced = -np.log(-log_ndtr(Z))
    truth = np.expm1(shape * reduced) / shape if shape else reduced
    steps = np.diff(found.from_normal(Z)) / np.diff(truth)
    assert steps == pytest.approx(steps[0], rel=1e-6)


def test_gev_takes_a_fractile_bounds_and_data(joint, write):
    spec = {"distribution": "gev", "fractile": [0.98, 7], "cov": 0.25, "shape": 0.1, "upper": 9}
    assert joint({"w": spec}).marginals["w"].quantile([0.98, 1]) == pytest.approx([7, 9])
    x = stats.genextreme(-0.2, 4, 1).rvs(200, random_state=0)
    write("lab.csv", "w\n" + "\n".join(map(str, x)))
    for keys, held in (({}, {}), ({"shape": 0.1}, {"fc": -0.1})):
        found = joint({"w": {"distribution": "gev", "data": "lab.csv", **keys}}).marginals["w"]
        truth = stats.genextreme(*stats.genextreme.fit(x, **held))
        assert found.quantile([0.1, 0.99]) == pytest.approx(truth.ppf([0.1, 0.99]), rel=1e-3)


def test_pert_has_its_mean_its_variance_and_its_tails(joint):
    model = joint({"a": {"distribution": "pert", "lower": 1, "mode": 2, "upper": 6}})
    assert (model.inputs["a"].mean, model.marginals["a"].std ** 2) == pytest.approx((2.5, 1.5 * 3.5 / 7))
    edge = joint({"a": {"distribution": "pert", "lower": 0, "mode": 0, "upper": 1}}).marginals["a"]
    assert edge.from_normal(Z) == pytest.approx(-np.expm1(log_ndtr(-Z) / 5), rel=1e-9, abs=0)
    assert ndtr(edge.to_normal(0.5)) == pytest.approx(1 - 0.5**5)


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ({"distribution": "gev", "mean": 4, "std": 1}, "shape is missing"),
        ({"distribution": "gev", "fractile": [0.9, 4], "std": 1, "shape": 0.5}, "variance ends"),
        ({"distribution": "weibull", "mean": 4, "shape": 2}, "shape does not apply"),
        ({"distribution": "pert", "lower": 1, "mode": 7, "upper": 6}, "outside the bounds"),
        ({"distribution": "pert", "data": "lab.csv"}, "data does not apply"),
        ({"distribution": "normal", "mean": 4, "std": 1, "maximum_of": 0}, "below 1"),
        ({"distribution": "lognormal", "log_mean": 4, "std": 1}, "std does not go with log_mean"),
        ({"distribution": "lognormal", "log_mean": 355, "log_std": 20}, "describe the logarithm"),
    ],
)
def test_what_gives_no_distribution_is_refused(joint, spec, words):
    with pytest.raises(InputError, match=words):
        joint({"X": spec})
