import math

import numpy as np
import pytest
from scipy import stats

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
LOGNORMAL = {"distribution": "lognormal", "mean": 1, "cov": 1}
INDICATOR = {"distribution": "discrete", "values": [0, 1], "probabilities": [0.9, 0.1]}
THREE = {"distribution": "discrete", "values": [1, 2, 9], "probabilities": [0.5, 0.3, 0.2]}
HISTOGRAM = {"distribution": "histogram", "edges": [0, 1, 2, 4], "counts": [5, 0, 2]}
MEASURES = {"pearson": stats.pearsonr, "spearman": stats.spearmanr, "kendall": stats.kendalltau}


def codes(model):
    return [notice.code for notice in model.notices]


def triple(joint, measure, rhos, weights=(1, 1, 1)):
    pairs = [
        [*names, rho, weight] for names, rho, weight in zip(("AB", "AC", "BC"), rhos, weights, strict=True)
    ]
    return joint(dict.fromkeys("ABC", NORMAL), measure=measure, pairs=pairs)


@pytest.mark.parametrize("rho", [-0.45, 0.2, 0.7, 0.999])
def test_two_lognormals_match_the_closed_form(joint, rho):
    model = joint({"A": LOGNORMAL, "B": LOGNORMAL}, measure="pearson", pairs=[["A", "B", rho]])
    assert model.copula.normal[0, 1] == pytest.approx(math.log1p(rho) / math.log(2), abs=1e-9)


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize(
    ("a", "b", "rho"),
    [(INDICATOR, NORMAL, 0.3), (INDICATOR, THREE, -0.2), (THREE, THREE, 0.9), (HISTOGRAM, LOGNORMAL, 0.5)],
)
def test_a_large_sample_has_the_target_correlation(joint, measure, a, b, rho):
    model = joint({"A": a, "B": b}, measure=measure, pairs=[["A", "B", rho]])
    x = model.to_physical(stats.norm.ppf(stats.qmc.Sobol(2, rng=1).random(2**16)))
    assert MEASURES[measure](x["A"], x["B"]).statistic == pytest.approx(rho, abs=0.004)
    assert not model.notices


def test_a_target_beyond_the_marginals_names_what_is_reachable(joint):
    model = joint({"A": LOGNORMAL, "B": LOGNORMAL}, measure="pearson", pairs=[["A", "B", -0.8]])
    assert codes(model) == ["target-infeasible"]
    assert "A–B allow only -0.5 to 1" in model.notices[0].message
    assert model.copula.normal[0, 1] == -1


def test_a_contradictory_target_gives_the_weighted_optimum(joint):
    model = triple(joint, "pearson", (0.9, 0.9, -0.9), (10, 10, 1))
    assert codes(model) == ["target-infeasible"]
    assert model.copula.normal[np.triu_indices(3, 1)] == pytest.approx([0.7477, 0.7477, 0.1182], abs=1e-4)


def test_three_taus_cannot_all_be_below_a_third(joint):
    model = triple(joint, "kendall", (-0.45,) * 3)
    assert codes(model) == ["target-infeasible"]
    assert model.copula.reachable[np.triu_indices(3, 1)] == pytest.approx([-1 / 3] * 3, abs=1e-4)


def test_a_valid_target_that_turns_indefinite_repairs_the_copula_alone(joint):
    model = triple(joint, "spearman", (-0.49,) * 3)
    assert codes(model) == ["copula-adjusted"]
    assert model.copula.reachable[0, 1] == -0.49
    assert model.copula.normal[0, 1] == pytest.approx(-0.5, abs=1e-5)


@pytest.mark.parametrize("measure", MEASURES)
def test_perfect_correlation_is_legal(joint, measure):
    model = triple(joint, measure, (1, -1, -1))
    x = model.to_physical(np.random.default_rng(0).standard_normal((50, 3)))
    assert x["A"] == pytest.approx(x["B"], abs=1e-6) and x["A"] == pytest.approx(-x["C"], abs=1e-6)
    assert not model.notices
