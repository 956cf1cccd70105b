import math

import pytest
from scipy import stats

from freetlike.errors import InputError

Z95 = stats.norm.ppf(0.95)


@pytest.mark.parametrize(
    ("family", "keys", "mean"),
    [
        ("normal", {"fractile": [0.05, 30], "cov": 0.1}, 30 / (1 - 0.1 * Z95)),
        ("normal", {"fractile": ["5%", -30], "cov": "10%"}, -30 / (1 + 0.1 * Z95)),
        ("normal", {"fractile": [0.95, 0], "std": 2}, -2 * Z95),
        (
            "lognormal",
            {"fractile": [0.05, 30], "cov": 0.2},
            30 * 1.04**0.5 * math.exp(Z95 * math.log(1.04) ** 0.5),
        ),
        ("gumbel", {"fractile": [0.98, 1.5], "cov": 0.3}, 1.5 / (1 + 0.3 * 2.592276)),
        ("exponential", {"fractile": [0.9, 4e-9]}, 4e-9 / math.log(10)),
    ],
)
def test_the_mean_has_its_closed_form(joint, family, keys, mean):
    assert joint({"X": {"distribution": family, **keys}}).marginals["X"].mean == pytest.approx(mean, rel=1e-6)


@pytest.mark.parametrize(
    ("family", "keys"),
    [
        ("gamma", {"cov": 0.8}),
        ("weibull", {"cov": 0.2, "shift": 20}),
        ("frechet", {"std": 9}),
        ("gumbel_min", {"cov": 0.2}),
        ("rayleigh", {}),
        ("uniform", {"cov": 0.2}),
        ("beta", {"cov": 0.2, "lower": 0, "upper": 100}),
        ("normal", {"cov": 0.2, "lower": 28}),
    ],
)
@pytest.mark.parametrize("probability", [0.05, 0.98])
def test_the_fractile_is_met_and_is_the_characteristic_value(joint, family, keys, probability):
    variable = joint({"X": {"distribution": family, "fractile": [probability, 30], **keys}}).inputs["X"]
    assert [variable.marginal.quantile([probability])[0], variable.characteristic] == pytest.approx([30, 30])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"fractile": [5, 30], "cov": 0.1}, r"\[0.05, 30.0\]"),
        ({"fractile": [0.05, 30], "cov": 0.7}, "no mean puts"),
        ({"fractile": [0.05, 30], "cov": 0.1, "mean": 40}, "Keep one"),
        ({"fractile": [0.05, 30], "cov": 0.1, "lower": 31}, "not above lower"),
    ],
)
def test_a_fractile_that_cannot_be_met_says_why(joint, keys, words):
    with pytest.raises(InputError, match=f"variables.X: .*{words}"):
        joint({"X": {"distribution": "normal", **keys}})
