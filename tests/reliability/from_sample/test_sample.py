import numpy as np
import pytest
from scipy import stats

from freetlike.reliability.from_sample.sample import counted


def test_no_failure_seen_is_a_bound_not_zero():
    estimate = counted("sample", 0, 0, 1000)
    assert estimate.pf is None and not estimate.reliable
    assert estimate.interval == pytest.approx((0, 1 - 0.05**0.001))


def test_undefined_runs_count_both_ways():
    estimate = counted("sample", 44, 23, 1000)
    low, high = stats.binomtest(44, 1000).proportion_ci().low, stats.binomtest(67, 1000).proportion_ci().high
    assert estimate.interval == pytest.approx((low, high)) and not estimate.reliable


def test_monte_carlo_sweeps_a_threshold_on_one_set_of_runs(run, scour):
    depths = [3.0, 4.0, 3.5]
    state = {"failure": "Ds > Dp", "methods": ["monte-carlo"], "sweep": {"Dp": depths}, "max_calls": 300_000}
    found = run({**scour, "limit_states": {"a": state}}).limit_states["a"]
    assert found.calls == 300_000
    for depth, point in zip([4.5, *depths], [found, *found.curve], strict=True):
        truth = stats.norm.sf(np.log(depth), 0.922249, 0.194953)
        assert point.pf == pytest.approx(truth, abs=3.5 * np.sqrt(truth / 300_000))
        assert point.pf * 300_000 == pytest.approx(round(point.pf * 300_000))


def test_a_per_run_model_gets_no_runs_beyond_the_sample_unless_allowed(write, run):
    write("m.py", "def g(R, S):\n    return R - S")
    case = run("{RS}[model]\npython = 'm.py:g'\n[limit_states.a]\nfailure = 'g < 0'")
    assert (case.limit_states["a"].calls, case.limit_states["a"].method) == (0, "sample")
    assert any("max_calls" in warning.message for warning in case.warnings)
