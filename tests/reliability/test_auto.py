"""What `auto` does when a slow model may make no run beyond its sample."""

import pytest
from scipy import stats


def slow(write, failure):
    write("m.py", "def capacity(R):\n    return R")
    return f'''{{RS}}
        [model]
        python = "m.py:capacity"
        [sampling]
        size = 16
        [limit_states.main]
        failure = "{failure}"
        '''


def test_a_load_outside_the_solver_gets_the_surrogates_answer_with_a_flag(write, run):
    found = run(slow(write, "capacity + 25 < S")).limit_states["main"]
    assert found.pf == pytest.approx(stats.norm.cdf(-3), rel=0.1)
    assert found.calls == 0 and not found.reliable


def test_without_such_a_load_the_sample_is_only_counted(write, run):
    found = run(slow(write, "capacity < 125")).limit_states["main"]
    assert found.pf is None and found.method == "sample"
