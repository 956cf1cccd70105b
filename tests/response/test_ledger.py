"""Who sees which runs, and what that saves."""

import copy
import math

import pytest
from scipy.stats import norm

import freetlike
from freetlike.pipeline.study import Options, execute
from freetlike.progress import Progress

MODEL = """
def margin(R, S, k):
    with open(__file__ + ".log", "a") as log:
        print(R, S, k, file=log)
    return k * R - S
"""


@pytest.fixture
def study(write):
    write("m.py", MODEL)
    normal = {"distribution": "normal"}
    return {
        "variables": {"R": normal | {"mean": 200, "std": 20}, "S": normal | {"mean": 150, "std": 15}, "k": 1},
        "model": {"python": "m.py:margin"},
        "sampling": {"size": 16, "effort": 0.02},
        "limit_states": {"a": {"failure": "margin < 0", "max_calls": 60}},
    }


@pytest.fixture
def calls(here):
    return lambda: (here / "m.py.log").read_text().splitlines()


def states(study, **options):
    cases = freetlike.run(study, report=False, **options).cases
    return {(case, name): state for case, c in cases.items() for name, state in c.limit_states.items()}


def test_limit_states_of_one_response_share_their_runs(study, calls):
    for name, threshold in (("b", -30), ("c", -30)):
        study["limit_states"][name] = {"failure": f"margin < {threshold}", "max_calls": 60}
    a, b, c = states(study).values()
    assert [s.pf for s in (a, b, c)] == pytest.approx(norm.sf([2, 3.2, 3.2]), rel=0.05)
    assert a.reliable and b.reliable and c.reliable
    assert b.calls < a.calls and c.calls == 0 and len(calls()) == 16 + a.calls + b.calls


def test_a_load_outside_the_model_costs_no_run(study):
    study["variables"]["Q"] = {"distribution": "normal", "mean": -20, "std": 25}
    study["limit_states"]["b"] = {"failure": "margin < Q", "max_calls": 0}
    b = states(study)["base", "b"]
    assert b.pf == pytest.approx(norm.sf(70 / 25 / 2**0.5), rel=0.05) and b.reliable and b.calls == 0


def test_cases_share_runs_unless_the_model_reads_another_constant(study):
    study["cases"] = {
        "new": {},
        "worn": {"variables": {"R": {"mean": 190}}},
        "cut": {"variables": {"k": 0.9}},
    }
    new, worn, cut = states(study).values()
    assert [s.pf for s in (new, worn, cut)] == pytest.approx(norm.sf([2, 1.6, 30 / 549**0.5]), rel=0.05)
    assert worn.calls < new.calls / 2 < cut.calls


def test_a_case_borrows_no_run_that_its_variables_cannot_reach(study):
    bounded = {"R": {"distribution": "normal", "mean": 200, "std": 20, "lower": 170}}
    study["cases"] = {"free": {}, "proof loaded": {"variables": bounded}}
    truth = norm(200, 20).expect(lambda r: norm.sf(r, 150, 15), lb=170, conditional=True)
    assert states(study)["proof loaded", "a"].pf == pytest.approx(truth, rel=0.05)


def test_appending_a_limit_state_or_a_case_leaves_the_earlier_searches(study, calls):
    study["cases"] = {"new": {}, "worn": {"variables": {"R": {"mean": 180}}}}
    before, made = states(study, output="out"), len(calls())
    longer = copy.deepcopy(study)
    longer["limit_states"]["b"] = {"failure": "margin < -40", "max_calls": 30}
    longer["cases"]["old"] = {"variables": {"R": {"mean": 170}}}
    after = states(longer, output="out", jobs=2)
    assert {key: after[key] for key in before} == before
    assert len(calls()) - made == 16 + sum(state.calls for key, state in after.items() if key not in before)


def test_what_else_the_store_holds_changes_no_number_and_is_spoken_of(study, here):
    class Listener(Progress):
        said = []

        def say(self, message):
            self.said.append(message)

    def run(study):
        Listener.said.clear()
        results = execute(study, Options(here / "out", report=False, progress=Listener()))
        return results.cases["base"].limit_states["a"], any("search's path" in m for m in Listener.said)

    edited = copy.deepcopy(study)
    edited["limit_states"]["a"]["failure"] = "margin < -20"
    assert not run(edited)[1]
    assert run(study) == (states(study)["base", "a"], True)
    assert not run(study)[1]


def test_refined_statistics_learn_from_a_limit_states_runs(write, study):
    write("m.py", "from math import sin\ndef margin(R, S):\n    return R - S + 12 * sin(R / 15)")
    study["sampling"]["size"] = 10
    alone, helped = (
        freetlike.run(s, report=False).cases["base"].responses["margin"].refined
        for s in (study | {"limit_states": {}}, study)
    )
    truth = 50 + norm(200, 20).expect(lambda r: 12 * math.sin(r / 15), lb=100, ub=300)
    assert helped.source == "surrogate" and helped.mean_interval[0] < truth < helped.mean_interval[1]
    assert (
        helped.mean_interval[1] - helped.mean_interval[0]
        < (alone.mean_interval[1] - alone.mean_interval[0]) / 3
    )
