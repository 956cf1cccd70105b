import math

import pytest
from scipy import stats

UNIT = {"distribution": "normal", "mean": 0, "std": 1}
EVEN = {"distribution": "uniform", "lower": 0, "upper": 1}
Z = stats.norm.ppf


def refined(run, slow, expression, variable=UNIT):
    found = run(slow({"a": variable, "b": variable}, expression, size=32)).responses["Y"].refined
    assert found.source == "surrogate"
    return found


@pytest.mark.parametrize(
    ("expression", "variable", "bounds", "level", "truth"),
    [
        ("a * a", UNIT, (0, math.inf), "0.01", Z(0.505) ** 2),
        ("abs(a)", UNIT, (0, math.inf), "0.01", Z(0.505)),
        ("-abs(a)", UNIT, (-math.inf, 0), "0.99", -Z(0.505)),
        ("max(0, a)", UNIT, (0, math.inf), "0.01", 0),
        ("min(1, 0.7 + 0.15 * a + 0.05 * b)", UNIT, (-math.inf, 1), "0.99", 1),
        ("a**3 * b", EVEN, (0, 1), "0.01", 2.96e-7),  # P(Y < y) = 1.5 y^(1/3) − y / 2
    ],
)
def test_quantiles_keep_within_a_bound_and_still_cover(run, slow, expression, variable, bounds, level, truth):
    found = refined(run, slow, expression, variable)
    for key, (low, high) in found.quantile_intervals.items():
        assert bounds[0] <= low <= found.quantiles[key] <= high <= bounds[1]
    low, high = found.quantile_intervals[level]
    assert low <= truth <= high


def test_a_margin_that_is_positive_in_every_run_may_still_have_a_negative_quantile(run, slow):
    assert refined(run, slow, "2.2 + a + 0 * b").quantiles["0.01"] == pytest.approx(2.2 + Z(0.01), abs=0.01)
    skewed = refined(run, slow, "exp(0.7 * a) - 0.21")
    assert skewed.quantiles["0.01"] == pytest.approx(math.exp(0.7 * Z(0.01)) - 0.21, abs=0.002)


def test_a_count_has_whole_quantiles(run, slow):
    found = refined(run, slow, "round(2 * a + b)")
    assert all(value == round(value) for value in found.quantiles.values())
    assert found.quantiles["0.95"] == pytest.approx(round(math.sqrt(5) * Z(0.95)), abs=1)
