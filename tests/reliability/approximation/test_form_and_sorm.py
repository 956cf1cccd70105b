import math

import pytest
from scipy import integrate, stats

tail = stats.norm.sf
FORM = "\n[limit_states.a]\nfailure = 'g < 0'\nmethods = ['form']\n"


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
@pytest.mark.parametrize("sign", [1, -1])
def test_form_on_r_minus_s_in_any_units_and_from_either_side(run, scale, sign):
    found = run(f"{{RS}}[model.formulas]\ng = '{sign * scale} * (R - S)'" + FORM).limit_states["a"]
    form = found.estimates["form"]
    assert form.beta == pytest.approx(2 * sign, abs=1e-6) and form.reliable
    assert form.design_point == pytest.approx({"R": 168, "S": 168})
    assert form.alpha == pytest.approx({"R": 0.8 * sign, "S": -0.6 * sign})


def test_partial_factors_refer_to_the_characteristic_value(run):
    study = "{RS}[model.formulas]\ng = 'R - S'" + FORM + "[cases.a]\nvariables.R.characteristic = 0.05"
    factors = run(study).limit_states["a"].estimates["form"].partial_factors
    assert factors == pytest.approx({"R": (200 - 1.644854 * 20) / 168, "S": 168 / 150})


def test_alpha_of_correlated_inputs_ignores_their_order_and_bystanders(run):
    unit = {"distribution": "normal", "mean": 0, "std": 1}
    for order in ("ABC", "CBA"):
        study = {
            "variables": dict.fromkeys(order, unit),
            "correlation": {"measure": "pearson", "pairs": [["A", "B", 0.5], ["A", "C", 0.7]]},
            "limit_states": {"a": {"failure": "3 * A + 4 * B > 15", "methods": ["form"]}},
        }
        form = run(study).limit_states["a"].estimates["form"]
        assert form.beta == pytest.approx(15 / math.sqrt(37))
        assert form.alpha == pytest.approx({"A": -0.6, "B": -0.8, "C": 0}, abs=1e-6)


def test_form_survives_four_digit_outputs(write, run):
    write("m.py", "def g(R, S):\n    return float(f'{R:.4g}') - float(f'{S:.4g}')")
    found = run("{RS}[model]\npython = 'm.py:g'" + FORM + "max_calls = 200").limit_states["a"]
    assert found.beta == pytest.approx(2, abs=0.01)
    assert not found.reliable and found.interval is None  # nothing confirmed it


def test_form_steps_around_an_undefined_region(limit):
    assert limit("log(x1 + 4) - log(0.5)", methods=["form"]).beta == pytest.approx(3.5, abs=1e-4)


def test_form_reaches_beyond_beta_nine(run):
    study = (
        "[variables]\nQ = { distribution = 'gumbel', mean = 100, cov = 0.2 }\n[model.formulas]\ng = '800 - Q'"
    )
    assert run(study + FORM).limit_states["a"].beta == pytest.approx(9.19966, abs=1e-4)


@pytest.mark.parametrize(
    ("failure", "truth"),
    [
        ("x1 > 4 or 1e9 * x2 > 4e9", 2 * tail(4)),
        ("x1 > 3 and x2 > 3", tail(3) ** 2),
        ("x1 > 3 and x2 > -1", tail(3) * tail(-1)),
        ("x1 > -1 and x2 > -1", tail(-1) ** 2),
        ("abs(x1) > 3", 2 * tail(3)),
    ],
)
def test_systems(limit, failure, truth):
    found = limit("x1 + x2", failure=failure, methods=["auto", "form"])
    assert found.pf == pytest.approx(truth, rel=0.08)
    assert found.estimates["form"].pf == pytest.approx(truth, rel=0.01)


def test_sorm_corrects_for_curvature_and_form_is_not_trusted(limit):
    truth = integrate.quad(lambda q: stats.chi2.pdf(q, 2) * tail(3.5 + 0.15 * q), 0, 80)[0]
    found = limit(
        "3.5 - (x1 + x2) / sqrt(2) + 0.075 * (x1 - x2)^2 + 0.15 * x3^2", 3, methods=["sorm", "form"]
    )
    assert found.pf == pytest.approx(truth, rel=0.03) and found.reliable
    assert (
        found.estimates["form"].beta == pytest.approx(3.5, abs=1e-4) and not found.estimates["form"].reliable
    )


def test_a_method_that_cannot_apply_says_why_and_the_others_finish(run):
    study = "{RS}k = { distribution = 'discrete', values = [0, 25], probabilities = [0.5, 0.5] }\n"
    study += "[limit_states.a]\nfailure = 'R + k < S'\nmethods = ['form', 'sorm', 'importance']"
    estimates = run(study).limit_states["a"].estimates
    assert estimates["form"].pf is None and "k is discrete" in estimates["form"].doubt
    assert estimates["importance"].pf == pytest.approx((tail(2) + tail(3)) / 2, rel=0.06)


def test_extrapolations_of_the_sample_are_shown_but_never_reliable(run):
    study = "[variables]\nX = { distribution = 'lognormal', mean = 1, cov = 0.3 }\n[sampling]\nsize = 500\n"
    study += "[limit_states.a]\nfailure = 'X > 2.2'\nmethods = ['cornell', 'curve-fit']"
    estimates = run(study).limit_states["a"].estimates
    assert estimates["cornell"].beta == pytest.approx(4, abs=0.02)
    assert estimates["curve-fit"].beta == pytest.approx(2.8326, abs=0.05)
    assert not any(estimate.reliable for estimate in estimates.values())
