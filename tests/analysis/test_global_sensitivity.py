import math

import numpy as np
import pytest
from scipy.stats import norm

import freetlike

UNIT = {"distribution": "normal", "mean": 0, "std": 1}
ANGLES = dict.fromkeys("abc", {"distribution": "uniform", "lower": -math.pi, "upper": math.pi})
ISHIGAMI = "sin(a) + 7 * sin(b)**2 + 0.1 * c**4 * sin(a)"
ISHIGAMI_INDICES = {
    "sobol_first": [0.31391, 0.44241, 0],
    "sobol_total": [0.55759, 0.44241, 0.24368],
    "shapley": [0.43575, 0.44241, 0.12184],
}
ALL = {"methods": ["sobol", "shapley", "morris"]}


def matches(record, truths, within):
    for measure, truth in truths.items():
        assert list(getattr(record, measure).values()) == pytest.approx(truth, abs=within), measure
        low, high = np.array(list(record.intervals[measure].values())).T
        assert np.all(np.abs((low + high) / 2 - truth) <= 0.75 * (high - low) + 1e-5), measure


def study(variables, formula, **more):
    return {"variables": variables, "model": {"formulas": {"Y": formula}}, "sensitivity": ALL, **more}


def codes(case):
    return {warning.code for warning in case.warnings}


def test_ishigami(run):
    case = run(study(ANGLES, ISHIGAMI))
    record = case.responses["Y"].sensitivity
    matches(record, ISHIGAMI_INDICES, 0.005)
    assert record.source == "model" and record.calls <= 10**6 and not codes(case)


@pytest.mark.parametrize("rho", [0.5, -0.8, 1.0])
def test_correlated_inputs_get_their_own_indices_and_a_warning(run, rho):
    correlation = {"measure": "pearson", "pairs": [["a", "b", rho]]}
    case = run(study({"a": UNIT, "b": UNIT}, "1e6 + a + 2 * b", correlation=correlation))
    first = np.array([1 + 2 * rho, 2 + rho]) ** 2 / (5 + 4 * rho)
    total = np.array([1, 4]) * (1 - rho**2) / (5 + 4 * rho)
    record = case.responses["Y"].sensitivity
    matches(record, {"sobol_first": first, "sobol_total": total, "shapley": (first + total) / 2}, 0.005)
    assert "dependent-inputs" in codes(case)


def test_many_inputs_take_random_orders_and_morris_is_slope_times_range(run):
    slopes = np.arange(12.0)
    formula = " + ".join(f"{slope}e-150 * x{j}" for j, slope in enumerate(slopes))
    record = run(study({f"x{j}": UNIT for j in range(12)}, formula)).responses["Y"].sensitivity
    matches(record, dict.fromkeys(ISHIGAMI_INDICES, slopes**2 / (slopes @ slopes)), 0.005)
    assert [1e150 * value for value in record.morris.values()] == pytest.approx(slopes * 2 * 2.326348)


def test_a_discrete_input_and_a_constant_response(run):
    coin = {"distribution": "discrete", "values": [0, 2], "probabilities": [0.5, 0.5]}
    both = study({"a": UNIT, "b": coin}, "a * b")
    both["model"]["formulas"]["flat"] = "0 * a + 3"
    responses = run(both).responses
    matches(responses["Y"].sensitivity, {"sobol_first": [0.5, 0], "sobol_total": [1, 0.5]}, 0.01)
    assert (
        responses["flat"].sensitivity.shapley
        == responses["flat"].sensitivity.sobol_total
        == dict.fromkeys("ab")
    )


def test_a_slow_model_spends_what_is_allowed_on_its_surrogate(run, slow):
    case = run(slow(ANGLES, ISHIGAMI, sensitivity=ALL | {"max_calls": 150}))
    response = case.responses["Y"]
    matches(response.sensitivity, ISHIGAMI_INDICES, 0.05)
    assert response.sensitivity.source == "surrogate" and 0 < response.sensitivity.calls <= 150
    assert response.surrogate_q2 > 0.95 and not codes(case)


@pytest.mark.parametrize("size", [4, 20])
def test_a_poor_surrogate_is_warned_of(run, slow, size):
    case = run(slow(ANGLES, "sin(40 * a * b + c)", size=size, sensitivity={"methods": ["sobol"]}))
    assert "poor-fit" in codes(case) and case.responses["Y"].sensitivity.calls == 0


def test_morris_alone_runs_the_slow_model_itself(run, slow):
    record = run(slow(ANGLES, "a - 3 * c", size=8, sensitivity={"methods": ["morris"], "max_calls": 40}))
    found = record.responses["Y"].sensitivity
    assert (found.source, found.calls) == ("model", 40)
    assert list(found.morris.values()) == pytest.approx(np.array([1, 0, 3]) * 0.98 * 2 * math.pi)


def test_runs_without_a_value_are_left_out_and_warned_of(run):
    case = run(study({"a": UNIT, "b": UNIT}, "a + b + 0 * sqrt(a + 3.5)"), size=10)
    assert case.responses["Y"].sensitivity.shapley == pytest.approx({"a": 0.5, "b": 0.5}, abs=0.01)
    assert any("sensitivity indices" in w.message and w.code == "failed-runs" for w in case.warnings)


def test_a_correlated_coin_tells_no_more_than_its_side(run):
    coin = {"distribution": "discrete", "values": [0, 1], "probabilities": [0.5, 0.5]}
    correlation = {"measure": "pearson", "pairs": [["a", "b", 0.6]]}
    record = run(study({"a": coin, "b": UNIT}, "b", correlation=correlation)).responses["Y"].sensitivity
    matches(record, {"sobol_first": [0.36, 1], "shapley": [0.18, 0.82]}, 0.01)


def test_spare_runs_look_in_the_tails_even_if_the_sample_fits_perfectly(run, slow):
    asked = {"methods": ["shapley"], "max_calls": 100}
    case = run(slow({"a": UNIT, "b": UNIT}, "a + 50 * max(0, b - 2.4)", size=30, sensitivity=asked))
    variance = 2500 * (
        (1 + 2.4**2) * norm.sf(2.4) - 2.4 * norm.pdf(2.4) - (norm.pdf(2.4) - 2.4 * norm.sf(2.4)) ** 2
    )
    assert case.responses["Y"].sensitivity.shapley["b"] == pytest.approx(variance / (1 + variance), abs=0.1)


def test_an_input_that_no_run_varied_gets_no_index(run, slow):
    rare = {"distribution": "discrete", "values": [0, 1], "probabilities": [0.995, 0.005]}
    case = run(slow({"a": UNIT, "n": rare}, "a + 20 * n", size=16, sensitivity={"methods": ["shapley"]}))
    response = case.responses["Y"]
    assert response.sensitivity.shapley["n"] is None and "poor-fit" in codes(case)
    assert response.refined.source == "sample"


def test_a_constant_response_does_not_stop_the_report(here):
    constant = study({"a": UNIT}, "5", sensitivity={"methods": ["shapley", "morris"], "max_calls": 5000})
    freetlike.run(constant, output="out", size=8)
    assert (here / "out" / "report.pdf").stat().st_size > 10_000
