"""Limit states at the edges: infinite and undefined values, crashes, tiny samples, capped runs."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

UNIT = {"distribution": "normal", "mean": 0, "std": 1}
SAMPLING = ["auto", "monte-carlo", "importance", "subset"]
METHODS = [*SAMPLING, "form", "sorm", "kriging", "sample", "cornell", "curve-fit"]
tail = stats.norm.sf
# Below the fatigue limit, life is infinite. It is under 0.4 where s > 2.5.
LIFE = """
[variables]
s = { distribution = "normal", mean = 0, std = 1 }
t = { distribution = "normal", mean = 0, std = 1 }
[model.formulas]
life = "1 / max(s + 1, 0) * 1.4 + 0 * t"
[sampling]
size = 64
effort = 0.02
[limit_states.a]
failure = "life < 0.4"
"""


def study(model, state, size=64, **constants):
    return {
        "variables": {"x": UNIT, "y": UNIT, **constants},
        "model": model,
        "sampling": {"size": size, "control": "none"},
        "limit_states": {"a": state},
    }


def is_right(estimate, truth):
    """Within its interval, widened from 95% to about 99.9%."""
    low, high = estimate.interval or (0, 0)
    return estimate.reliable and low - (high - low) / 3 <= truth <= high + (high - low) / 3


@pytest.fixture
def function(write):
    def function(body, arguments="x, y", **keys):
        write("m.py", f"import numpy as np\ndef g({arguments}):\n    return {body}")
        return {"python": "m.py:g", "vectorized": True, **keys}

    return function


@pytest.mark.parametrize("method", METHODS)
def test_an_infinite_life_is_safe(run, method):
    case = run(LIFE + f"methods = ['{method}']\nmax_calls = {40 if method == 'kriging' else 30_000}")
    found = case.limit_states["a"]
    assert case.runs.failed == 0
    assert is_right(found, tail(2.5)) or (method in METHODS[-4:] and found.doubt)


@pytest.mark.parametrize("method", SAMPLING)
def test_an_infinite_load_fails(run, function, method):
    state = {"failure": "g > 10", "methods": [method], "max_calls": 30_000}
    assert is_right(
        run(study(function("np.where(x > 2.5, np.inf, x + 0 * y)"), state)).limit_states["a"], tail(2.5)
    )


def test_an_infinite_life_reaches_every_output(write, cli, stored, here):
    write("s.toml", LIFE + "[sensitivity]\nmethods = ['sobol', 'morris', 'shapley']\nmax_calls = 20000")
    cli("run", "s.toml", "-o", "out", "--xlsx")
    life = stored()["responses"]["life"]
    assert life["refined"]["quantiles"]["0.5"] == pytest.approx(1.4, rel=0.01)
    assert life["sensitivity"]["spearman"]["s"] < -0.99
    assert (here / "out/report.pdf").stat().st_size and pd.read_excel(here / "out/results.xlsx", None)


def test_an_undefined_formula_spoils_only_what_depends_on_it(run):
    formulas = {"g": "2 - x + 0 * y", "log_g": "log(g)"}
    found = study({"formulas": formulas}, {"failure": "g < 0"}, size=200)
    case = run(found | {"sampling": {"size": 200}})
    assert is_right(case.limit_states["a"], tail(2))
    assert case.responses["g"].mean == pytest.approx(2)
    assert case.runs.failed in (4, 5) and "failed-runs" in [warning.code for warning in case.warnings]


@pytest.mark.parametrize("cap", [0, 50, 3000, 200_000])
def test_refinement_uses_what_max_calls_leaves_and_no_more(write, run, here, cap):
    source = """
        def g(x, y):
            with open(__file__ + ".log", "a") as log:
                print(len(x), file=log)
            return 3 - x + 0 * y
    """
    write("m.py", source)
    case = run(study({"python": "m.py:g", "vectorized": True}, {"failure": "g < 0", "max_calls": cap}))
    assert sum(map(int, (here / "m.py.log").read_text().split())) <= 64 + cap
    if cap > 100_000:
        refined = case.responses["g"].refined
        assert refined.source == "model" and refined.std == pytest.approx(1, rel=2e-3)


@pytest.mark.parametrize(("body", "shift"), [("v['x'] + 0 * v['y']", 1), ("v['x'] + 0 * v['y'] - v['c']", 2)])
def test_a_threshold_is_swept_past_a_function_that_takes_every_constant(run, function, body, shift):
    state = {"failure": "g > c", "sweep": {"c": [0.5, 1.5]}}
    found = run(study(function(body, "**v"), state, c=1.0)).limit_states["a"]
    assert all(is_right(point, tail(shift * point.value)) for point in found.curve) and len(found.curve) == 2


def test_a_threshold_is_swept_over_responses_from_a_file(write, cli, stored):
    state = "[limit_states.a]\nfailure = 'g < c'\nsweep = { c = [25, 50] }"
    cli(
        "sample",
        write("s.toml", "{RS}c = 0\n[sampling]\nsize = 200\neffort = 0.02\n" + state),
        "-o",
        "sample.csv",
    )
    table = pd.read_csv("sample.csv")
    table.assign(g=(g := table.R - table.S)).to_csv("done.csv", index=False)
    cli("analyze", "s.toml", "--responses", "done.csv", "-o", "out", "--no-report")
    assert [point["pf"] for point in stored()["limit_states"]["a"]["curve"]] == [
        (g < c).mean() for c in (25, 50)
    ]


@pytest.mark.parametrize("method", METHODS)
def test_a_swept_value_at_which_nothing_is_defined(run, method):
    state = {"failure": "g < 1", "methods": [method], "sweep": {"c": [6.5, -1000]}}
    state["max_calls"] = 24 if method == "kriging" else 60_000
    sound, undefined = (
        run(study({"formulas": {"g": "sqrt(c) - x + 0 * y"}}, state, c=9)).limit_states["a"].curve
    )
    assert not undefined.reliable and undefined.interval in (None, (0, 1))
    if method in ("form", "sorm"):  # exact on a plane, though only the headline is confirmed
        assert sound.pf == pytest.approx(tail(math.sqrt(6.5) - 1), rel=1e-3)
    assert is_right(sound, tail(math.sqrt(6.5) - 1)) or (method not in SAMPLING and sound.doubt)


@pytest.mark.parametrize("size", [2, 3, 5, 8])
@pytest.mark.parametrize("calls", [0, 1])
def test_auto_keeps_the_count_of_a_tiny_sample(run, function, size, calls):
    model = function("x + 0 * y", vectorized=False)
    found = run(study(model, {"failure": "g > 0.1", "max_calls": calls}, size)).limit_states["a"]
    assert found.pf and not found.reliable and found.interval[0] < tail(0.1) < found.interval[1]


CRASHES = "np.where({}, np.nan, 2.5 - x)"


@pytest.mark.parametrize("method", SAMPLING)
def test_crashes_that_count_as_failures(run, function, method):
    model = function(CRASHES.format("y > 2.5"), failed_runs="failure")
    found = run(study(model, {"failure": "g < 0", "methods": [method], "max_calls": 40_000})).limit_states[
        "a"
    ]
    assert is_right(found, 1 - (1 - tail(2.5)) ** 2)


@pytest.mark.parametrize("method", SAMPLING)
def test_accidents_are_left_out(run, function, method):
    model = function(CRASHES.format("(x + y) * 1e6 % 1 < 0.2"), failed_runs="accident")
    found = run(study(model, {"failure": "g < 0", "methods": [method], "max_calls": 40_000})).limit_states[
        "a"
    ]
    assert is_right(found, tail(2.5))


@pytest.mark.parametrize("method", SAMPLING)
def test_a_false_claim_of_accidents_is_found_out(run, function, method):
    model = function(CRASHES.format("(x > 2.7) + 0 * y"), failed_runs="accident")
    found = run(study(model, {"failure": "g < 0", "methods": [method], "max_calls": 40_000})).limit_states[
        "a"
    ]
    assert not found.reliable and "no accidents" in found.doubt


@pytest.mark.parametrize(("start", "cov"), [("random", 1.0), ("copula", 1.0), ("copula", 1.9)])
def test_a_count_in_an_annealed_sample_is_right_or_flagged(run, start, cov):
    variable, variance = {"distribution": "lognormal", "mean": 1, "cov": cov}, math.log1p(cov**2)
    rho = math.log1p(0.7 * cov**2) / variance
    found = {
        "variables": {"R": variable, "S": variable},
        "correlation": {"measure": "pearson", "pairs": [["R", "S", 0.7]]},
        "sampling": {"size": 1000, "start": start, "effort": 1},
        "limit_states": {"a": {"failure": "R > 2 * S", "methods": ["sample"]}},
    }
    found = run(found).limit_states["a"]
    assert (
        is_right(found, tail(np.log(2) / math.sqrt(2 * variance * (1 - rho))))
        or found.reason == "biased-sample"
    )
    assert found.reliable or (start, cov) != ("copula", 1.0)
