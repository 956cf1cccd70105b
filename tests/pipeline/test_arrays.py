"""Array responses from each kind of model, through to the result folder."""

import sqlite3
import sys
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook
from scipy import stats

import freetlike
from freetlike import InputError

CURVE = '[curves.path]\nx = "w"\ny = "P"\n'
PEAK = 'formulas = { peak = "max(P)" }\n'
# Rises to R at w = 1, in a number of steps that differs from run to run.
RAGGED = (
    "w = np.r_[np.linspace(0, 1, 2 + int(R) % 5), 1 + R / 400]; return {'w': w, 'P': R * (1 - abs(w - 1))}"
)


@pytest.fixture
def study(write):
    def study(body, rest=PEAK, size=8):
        write("m.py", f"import numpy as np, pandas as pd\ndef f(R):\n    {body}\n")
        return write(
            "s.toml", f'{{RS}}[sampling]\nsize = {size}\neffort = 0.02\n[model]\npython = "m.py:f"\n{rest}'
        )

    return study


def test_curves_are_stored_saved_and_redrawn_from_the_folder_alone(study, cli, stored, here):
    study(RAGGED, PEAK + CURVE)
    assert "points, between 0 and 200" in cli("check", "s.toml").stdout
    assert "Curve path: P against w, in 8 runs" in cli("run", "s.toml", "-o", "out", "--no-report").stdout
    study(RAGGED, 'formulas = { half = "interp(0.5, w, P)", Q = "2 * P" }\n' + CURVE)
    cli("run", "s.toml", "-o", "out", "--no-report", "--xlsx")
    case, results = stored(), freetlike.load("out")
    assert case["runs"]["new"] == 0 and list(case["responses"]) == ["half"]
    assert case["responses"]["half"]["mean"] == pytest.approx(100)
    assert [P.max() for P in results.arrays()["P"]] == pytest.approx(results.sample().R)
    assert [len(Q) for Q in results.arrays()["Q"]] == [3 + int(R) % 5 for R in results.sample().R]
    assert load_workbook("out/results.xlsx")["Curve bands"].max_row == 1 + len(case["curves"]["path"]["x"])
    (here / "out/runs.sqlite").unlink()
    cli("report", "out")
    assert {"curve-path.png", "array-Q.png"} <= {path.name for path in here.glob("out/figures/*")}


def test_a_peak_serves_kriging_sweeps_cases_and_indices(study):
    rest = """
        [variables.c]
        distribution = "constant"
        value = 0
        [limit_states.a]
        failure = "peak + c < S"
        methods = ["kriging"]
        max_calls = 30
        sweep = { c = [0, 25] }
        [sensitivity]
        methods = ["sobol"]
        [cases.weak]
        [cases.strong]
        variables.R.mean = 210
    """
    cases = freetlike.run(study(RAGGED, PEAK + CURVE + rest, 16)).cases
    for case, beta in ((cases["weak"], 2), (cases["strong"], 2.4)):
        pf = [point.pf for point in case.limit_states["a"].curve]
        assert pf == pytest.approx(stats.norm.sf([beta, beta + 1]), rel=0.15)
        assert case.responses["peak"].sensitivity.sobol_total["R"] == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    "body",
    [
        "return pd.DataFrame({'P': [0, R]})",
        "return {'P': [R] if R < 200 else pd.Series([0, R])}",
        "return {'P': np.array([[0], [R]]), 'number': np.array([R])}",
    ],
)
def test_what_a_function_may_return(study, body):
    results = freetlike.run(study(body))
    assert list(results.cases["base"].arrays) == ["P"]
    assert list(results.sample().peak) == list(results.sample().R)


@pytest.mark.parametrize("size", [3, 8])
@pytest.mark.parametrize(
    "P",
    ["np.outer(R, w)", "np.outer(w, R)", "[r * w[int(r) % 2 :] for r in R]", "pd.Series([r * w for r in R])"],
)
def test_a_vectorised_function_in_any_layout(study, P, size):
    shared = "'w': w, " * P.startswith("np")
    body = f"w = np.array([0.2, 0.5, 1]); return {{{shared}'P': {P}, 'twice': 2 * R[:, None]}}"
    results = freetlike.run(study(body, f"vectorized = true\n{PEAK}", size))
    assert list(results.sample().peak) == list(results.sample().R) == list(results.sample().twice / 2)
    assert results.cases["base"].responses["peak"].refined.std == pytest.approx(20, rel=0.01)
    assert not shared or results.cases["base"].arrays["w"].mean == pytest.approx([0.2, 0.5, 1])


def test_arrays_that_mix_their_runs_are_refused(study):
    with pytest.raises(InputError, match="mixes its runs: the mean of P"):
        freetlike.run(study("return {'P': np.outer(R - R.mean(), [1, 2, 3])}", f"vectorized = true\n{PEAK}"))


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("return {'w': [0, 1], 'P': R}", "curves.path.y: P is one number"),
        ("return {'w': [0, 1], 'P': [0, R, R]}", "w has 2 points and P has 3"),
        ("return {'w': [0, 1], 'p': [0, R]}", "'P' is not a response"),
    ],
)
def test_a_curve_that_cannot_be_drawn_is_refused(study, cli, body, words):
    assert words in cli("check", study(body, CURVE), code=2).stderr


SOLVER = """
import os, sys
R = float(sys.argv[1])
os.mkdir("sub")
for name in ("a.frd", "scratch", "sub/b.frd"):
    open(name, "w").write(sys.argv[1])
for step in range(0 if R < 175 else 2 + int(R) % 3):
    print(f"P = {R * (1 - step):.15e}")
"""


def test_a_solver_gives_arrays_and_keeps_files_by_run(write, cli, stored, here):
    def run(keep, *flags):
        model = f"""
            [model]
            command = '"{sys.executable}" -S {{{{study}}}}/solver.py {{{{R}}}}'
            keep = {keep}
            outputs.P = {{ pattern = 'P = (\\S+)', all = true }}
        """
        write("s.toml", "{RS}" + model + PEAK)
        return cli("run", "s.toml", "-o", "out", "--no-report", *flags).stderr

    write("solver.py", SOLVER)
    run([], "--size", 3)
    assert "has no files of 3 runs" in run(["**/*.frd"], "--extend", "--size", 9, "--jobs", 2)
    assert "'scratch' in model.keep matches no file" in run(["**/*.frd", "scratch"], "--size", 9)
    assert (
        stored()["runs"]["new"] == 0 and "nothing in stdout.txt" in stored()["runs"]["failures"][0]["error"]
    )
    runs = pd.read_csv("out/runs-base.csv").merge(freetlike.load("out").sample()).iloc[3:]
    for row in runs.itertuples():
        assert float((here / "out" / row.folder / "sub/b.frd").read_text()) == row.R
        assert (here / "out" / row.folder / "scratch").exists() == (row.R < 175)
        assert row.R < 175 or row.peak == pytest.approx(row.R)
    with closing(sqlite3.connect("out/runs.sqlite")) as store:
        assert store.execute("PRAGMA user_version").fetchone() == (2,)


@pytest.fixture
def long(write, cli):
    write("s.toml", "{RS}[sampling]\nsize = 6\neffort = 0.02\n[model]\n" + PEAK)
    cli("sample", "s.toml", "-o", "sample.csv")
    table = pd.read_csv("sample.csv").merge(pd.DataFrame({"step": range(4)}), how="cross")
    return table.assign(P=table.R * (table.step == 1), mass=2 * table.R)[(table.step < 3) | (table.run > 3)]


ANALYZE = ("analyze", "s.toml", "--responses", "done.csv", "-o", "out", "--no-report")


@pytest.mark.parametrize(
    "saved", [lambda t: t.sample(frac=1, random_state=0), lambda t: t.drop(columns="step")]
)
def test_a_long_table_gives_arrays(long, cli, saved):
    saved(long).to_csv("done.csv", index=False)
    cli(*ANALYZE)
    results = freetlike.load("out")
    assert [(len(P), np.argmax(P)) for P in results.arrays()["P"]] == [(3, 1)] * 3 + [(4, 1)] * 3
    assert list(results.sample().peak) == pytest.approx(results.sample().mass / 2)


@pytest.mark.parametrize("columns", [[], ["step"]])
@pytest.mark.parametrize("factor", [1, 1.1])
def test_a_run_that_stands_twice_in_a_long_table_is_refused(long, cli, columns, factor):
    again = long[long.run == 2].assign(P=lambda t: factor * t.P)
    pd.concat([long, again]).drop(columns=columns).to_csv("done.csv", index=False)
    assert "run 2 is doubled" in cli(*ANALYZE, code=2).stderr


def test_an_array_of_one_point_is_an_array_only_where_the_study_needs_one(study, cli, run):
    body = "return {'P': [R], 'w': [1.0], 'mass': np.array([2 * R])}"
    path = study(body, 'formulas = { peak = "max(abs(P))" }\n' + CURVE)
    cli("check", path)
    responses = run(path.read_text()).responses
    assert {name: y.mean for name, y in responses.items()} == pytest.approx({"peak": 200, "mass": 400})


def test_arrays_that_grow_only_beyond_the_sample_do_not_stop_a_search(study, run):
    body = "n = 1 + (R < 160); return {'P': [R] * n, 'unused': [R] * n}"
    path = study(
        body, PEAK + '[limit_states.low]\nfailure = "peak < 150"\nmethods = ["form"]\nmax_calls = 30'
    )
    assert run(path.read_text()).limit_states["low"].beta == pytest.approx(2.5, abs=0.01)
