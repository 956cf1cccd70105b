import math

import numpy as np
import pytest
from scipy import stats

from freetlike.analysis.statistics.refinement import from_sample

UNIT = {"distribution": "normal", "mean": 0, "std": 1}
DEPTH = stats.lognorm(0.194953, scale=math.exp(0.922249))


def inside(truth, interval, slack=0.0):
    return interval[0] - slack <= truth <= interval[1] + slack


def test_a_cheap_model_is_refined_by_its_own_runs(run, scour):
    refined = run(scour | {"sampling": {"size": 8}}).responses["Ds"].refined
    assert refined.source == "model" and refined.advice.startswith("No")
    assert refined.mean == pytest.approx(DEPTH.mean(), rel=1e-4) and inside(
        DEPTH.mean(), refined.mean_interval, 1e-5
    )
    assert refined.std == pytest.approx(DEPTH.std(), rel=1e-3) and inside(
        DEPTH.std(), refined.std_interval, 1e-5
    )
    assert refined.quantiles == pytest.approx({p: DEPTH.ppf(float(p)) for p in refined.quantiles}, rel=2e-3)


def test_a_slow_model_is_refined_by_a_surrogate_and_so_are_formulas_of_it(run, slow):
    study = slow({"a": UNIT, "b": UNIT}, "exp(0.3 * a - 0.4 * b)", size=24)
    study["model"]["formulas"] = {"over": "1 if Y > 1.5 else 0"}
    case, truth = run(study), stats.lognorm(0.5)
    refined = case.responses["Y"].refined
    assert (refined.source, refined.calls, case.runs.total) == ("surrogate", 0, 24)
    assert refined.std == pytest.approx(truth.std(), rel=2e-3) and inside(truth.std(), refined.std_interval)
    assert case.responses["over"].refined.mean == pytest.approx(truth.sf(1.5), abs=1e-3)


def test_a_surrogate_that_learns_nothing_leaves_the_sample_and_asks_for_more_runs(run, slow):
    response = run(slow({"a": UNIT, "b": UNIT}, "sin(200 * a * b)", size=32)).responses["Y"]
    assert response.refined.source == "sample" and response.surrogate_q2 < 0.5
    assert (response.refined.mean, response.refined.std) == (response.mean, response.std)
    assert (
        response.refined.advice.startswith("More runs are needed")
        and "--extend --size 128" in response.refined.advice
    )


def test_intervals_hold_the_truth_across_a_jump(run, write):
    share, density = stats.norm.sf(0.5**0.5), stats.norm.pdf(0.5**0.5)
    mean, std = 2 * share, math.sqrt(1.25 + 4 * share * (1 - share) + 4 * density / math.sqrt(2))
    write("model.py", "def Y(a, b, c):\n    return a + c / 2 + 2 * (a + b > 1)\n")
    study = {"variables": dict.fromkeys("abc", UNIT), "model": {"python": "model.py:Y", "vectorized": True}}
    study |= {"sensitivity": {"max_calls": 0}}
    found = [run(study, size=64, seed=seed).responses["Y"].refined for seed in range(10)]
    assert any(r.source == "surrogate" for r in found) and not any(r.calls for r in found)
    assert sum(inside(mean, r.mean_interval) and inside(std, r.std_interval) for r in found) >= 9


def test_runs_without_a_value_beyond_the_sample_are_warned_of(run):
    case = run({"variables": {"a": UNIT}, "model": {"formulas": {"Y": "sqrt(a + 3)"}}}, size=10)
    assert case.runs.failed == 0 and [w.code for w in case.warnings] == ["failed-runs"]
    assert case.responses["Y"].refined.mean == pytest.approx(
        stats.norm.expect(lambda a: math.sqrt(a + 3), lb=-3, conditional=True), rel=1e-3
    )


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_the_unit_does_not_matter(run, unit):
    refined = (
        run({"variables": {"a": UNIT}, "model": {"formulas": {"Y": f"{unit} * a"}}}).responses["Y"].refined
    )
    assert inside(unit, refined.std_interval) and refined.std_interval[1] < 1.01 * unit


@pytest.mark.parametrize("truth", [stats.norm(), stats.gumbel_r(), stats.uniform()])
def test_a_samples_own_intervals_cover(truth):
    exact = np.array([truth.mean(), truth.std(), *truth.ppf([0.01, 0.05, 0.5, 0.95, 0.99])])
    found = [from_sample(y) for y in truth.rvs((200, 64), random_state=1)]
    assert np.mean([(r.low > exact) | (r.high < exact) for r in found], axis=0).max() < 0.1


@pytest.mark.parametrize(("log_std", "heavy"), [(1.1, False), (2.5, True)])
def test_the_interval_allows_for_the_tail_beyond_the_last_point(run, log_std, heavy):
    case = run({"variables": {"a": UNIT}, "model": {"formulas": {"Y": f"exp({log_std} * a)"}}})
    low, high = case.responses["Y"].refined.std_interval
    assert low <= stats.lognorm(log_std).std() <= (high or math.inf)
    assert [w.code for w in case.warnings] == ["heavy-tail"] * heavy


def test_a_limit_states_runs_expose_a_collapse_that_the_sample_missed(run, slow):
    states = {"a": {"failure": "Y < 0", "max_calls": 40}}
    case = run(slow({"a": UNIT, "b": UNIT}, "3 - a + b - 20 * (a > 2.33)", size=30, limit_states=states))
    refined = case.responses["Y"].refined
    assert refined.source == "sample" and "poor-fit" in [w.code for w in case.warnings]
    assert inside(3 - 20 * stats.norm.sf(2.33), refined.mean_interval)
