"""scipy's and pandas' objects in a study given as a dict."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import freetlike
from freetlike.pipeline.plan import prepare
from freetlike.study.loading import load_study

NORMAL = stats.Normal(mu=1, sigma=0.5)
THREE = {name: stats.norm() for name in "ABC"}


def plans(**study):
    return prepare(load_study(study))


class Ramp(stats.rv_continuous):
    def _cdf(self, x):
        return x * x

    def _ppf(self, p):
        return np.sqrt(p)


@pytest.mark.parametrize(
    ("given", "mean", "median"),
    [
        (stats.lognorm(0.5, scale=2), 2 * math.exp(0.125), 2),
        (stats.truncnorm(0, np.inf), math.sqrt(2 / math.pi), 0.674490),
        (stats.binom(10, 0.3, 1), 4, 4),
        (stats.rv_discrete(values=([0.5, 2.25], [0.2, 0.8])), 1.9, 2.25),
        (stats.rv_histogram(([1, 3], [0, 1, 2])), 1.25, 4 / 3),
        (Ramp(a=0, b=1)(scale=3), 2, 3 / math.sqrt(2)),
        (NORMAL, 1, 1),
        (2 * stats.make_distribution(stats.gamma)(a=1), 2, 2 * math.log(2)),
        (stats.truncate(NORMAL, lb=1), 1 + 0.5 * math.sqrt(2 / math.pi), 1.337245),
        ({"distribution": NORMAL, "lower": 1}, 1 + 0.5 * math.sqrt(2 / math.pi), 1.337245),
        (stats.exp(NORMAL), math.exp(1.125), math.e),
        (stats.Mixture([NORMAL, NORMAL + 4]), 3, None),
        ({"distribution": stats.Uniform(a=0, b=1), "maximum_of": 3}, 0.75, 0.5 ** (1 / 3)),
        ({"distribution": stats.expon, "parameters": {"scale": 2}}, 2, 2 * math.log(2)),
        *([(stats.Binomial(n=10, p=0.3), 3, 3)] if hasattr(stats, "Binomial") else []),
    ],
)
def test_a_scipy_distribution_is_a_variable(given, mean, median):
    results = freetlike.run({"variables": {"X": given}, "sampling": {"size": 50}})
    x = results.cases["base"].variables["X"]
    assert x.mean == pytest.approx(mean, rel=1e-5)
    assert median is None or x.quantiles["0.5"] == pytest.approx(median, rel=1e-5)
    assert results.sample()["X"].mean() == pytest.approx(mean, rel=0.02)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (stats.norm([1, 2]), "many distributions"),
        (stats.Normal(mu=[1, 2], sigma=1), "many distributions"),
        (stats.Normal(mu=1, sigma=-1), "valid ranges"),
        (stats.Normal, "Call it"),
        (stats.multivariate_normal([0, 0]), "not one variable"),
        (pd.Series([1.0, 2]), '"data": values'),
        ({"distribution": NORMAL, "mean": 3}, "mean does not apply"),
        ({"distribution": stats.norm(1), "data": [1, 2]}, "Remove data"),
        ({"distribution": "normal", "data": np.ones((3, 2))}, "one column"),
        ({"distribution": "normal", "data": np.array([])}, "empty"),
        ({"distribution": "normal", "data": pd.Series([1, 2, np.inf])}, "row 3"),
        ({"distribution": "normal", "data": pd.Series([1, "broke", 3])}, "row 2"),
    ],
)
def test_a_wrong_object_is_refused(given, words):
    with pytest.raises(freetlike.InputError, match=f"study: variables.X.*{words}"):
        plans(variables={"X": given})


def test_a_case_that_swaps_the_distribution_keeps_its_unit():
    variables = {"X": {"distribution": NORMAL, "unit": "kN"}}
    first, second = plans(variables=variables, cases={"a": {}, "b": {"variables": {"X": stats.norm(7)}}})
    assert [(p.joint.inputs["X"].mean, p.case.variables["X"].unit) for p in (first, second)] == [
        (1, "kN"),
        (7, "kN"),
    ]
    assert variables["X"]["distribution"] is NORMAL


def test_sample_keys_tell_apart_what_names_and_moments_do_not():
    def key(given):
        return plans(variables={"X": given})[0].key

    histograms = [stats.rv_histogram((counts, [0, 1, 2])) for counts in ([1, 2], [1, 2], [2, 1])]
    mirrored = [
        {"distribution": "empirical", "data": np.array(x)} for x in ([-2, 1, 1], [-2, 1, 1], [2, -1, -1])
    ]
    for first, same, other in (histograms, mirrored):
        assert key(first) == key(same) != key(other)


def test_measurements_in_memory_give_the_fit_of_their_file(here):
    tests = pd.DataFrame({"life": [9.5, 10.25, np.nan, 11, 12, 8, 13], "runout": [False] * 6 + [True]})
    tests.to_csv("tests.csv", index=False)

    def fitted(data, **keys):
        found = plans(variables={"life": {"distribution": "weibull", "data": data, **keys}})[0].joint
        assert any("empty in row" in notice.message for notice in found.notices)
        return found.inputs["life"].mean

    assert fitted(tests["life"]) == fitted(tests["life"].to_numpy()) == fitted("tests.csv")
    assert fitted(tests, censored="runout") == fitted("tests.csv", censored="runout") > fitted(tests)


def test_a_matrix_goes_by_its_labels():
    frame = pd.DataFrame({"C": [0.5, 0.2, 1], "A": [1, np.nan, np.nan], "B": [0.1, 1, np.nan]}, list("ABC"))
    weights = [[1, 1, 1], [1, 1, 9], [1, 9, 1]]
    base = {"measure": "pearson", "variables": list("ABC"), "matrix": np.eye(3), "weights": weights}
    (alone,) = plans(variables=THREE, correlation={"measure": "pearson", "matrix": frame})
    (case,) = plans(variables=THREE, correlation=base, cases={"a": {"correlation": {"matrix": frame}}})
    for plan in (alone, case):
        assert plan.joint.target.matrix.tolist() == [[1, 0.1, 0.5], [0.1, 1, 0.2], [0.5, 0.2, 1]]
    assert case.joint.target.weights[1, 2] == 9
    with pytest.raises(freetlike.InputError, match="correlation.matrix: it has 2 rows and 3 columns"):
        plans(variables=THREE, correlation={"measure": "pearson", "matrix": frame[:2]})


def test_the_copy_of_a_study_repeats_it_or_says_what_it_lacks(here):
    variables = {"A": stats.gamma(2), "B": {"distribution": "normal", "data": pd.Series([1, None, 2, 4])}}
    matrix = pd.DataFrame([[1, 0.3], [0.3, 1]], columns=["A", "B"])
    study = {"variables": variables, "correlation": {"measure": "spearman", "matrix": matrix}}

    def copy():
        return json.loads((here / "out/study.json").read_text(), parse_constant=pytest.fail)

    first = freetlike.run(study, "out", size=8, report=False)
    assert "json.load" in first.provenance.command
    assert freetlike.run(copy(), size=8).sample().equals(first.sample())
    variables["A"] = NORMAL
    freetlike.run(study, "out", size=8, report=False)
    assert "only names" in freetlike.load("out").provenance.command
    with pytest.raises(
        freetlike.InputError, match=r"variables.A.distribution: .*Normal\(mu=1.0, sigma=0.5\)"
    ):
        freetlike.run(copy())
