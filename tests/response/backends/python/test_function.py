import pytest

from freetlike.errors import InputError, ModelError

STUDY = "{RS}lambda = 2\n[model]\npython = 'm.py:g'\nvectorized = %s\n[sampling]\nsize = 200\n"
PER_RUN, VECTORIZED = STUDY % "false", STUDY % "true"
both = pytest.mark.parametrize("study", [PER_RUN, VECTORIZED], ids=["per run", "vectorized"])


@both
def test_arguments_are_matched_by_name(write, run, study):
    write("m.py", "def g(S, lambda_, R, unused=1):\n    R -= S\n    return lambda_ * R")
    case = run(study + "[model.formulas]\nh = 'g + R'")
    assert (case.responses["g"].mean, case.responses["h"].mean) == pytest.approx((100, 300))


@both
@pytest.mark.parametrize(
    "fault", ["raise ValueError('too strong')", "return R * np.where(R > 225.63, np.nan, 1)"]
)
def test_failed_runs_are_counted_shown_and_never_safe(write, run, study, fault):
    write("m.py", f"import numpy as np\ndef g(R, S):\n    if np.any(R > 225.63): {fault}\n    return R")
    case = run(study + "[limit_states.a]\nfailure = 'g < 0'\nmethods = ['sample']\nmax_calls = 0")
    assert case.runs.failed == 20  # the top tenth of R
    assert all(run.inputs["R"] > 225.63 for run in case.runs.failures)
    assert "too strong" in case.runs.failures[0].error or "NaN" in case.runs.failures[0].error
    assert case.limit_states["a"].interval[1] > 0.1 and not case.limit_states["a"].reliable
    assert "failed-runs" in [warning.code for warning in case.warnings]


def test_a_broken_model_stops_early_with_its_own_error(write, run, here):
    write("m.py", "def g(R):\n    with open(__file__ + '.log', 'a') as f: print(R, file=f)\n    return R / 0")
    with pytest.raises(ModelError, match=r"ZeroDivisionError.*m.py, line 3"):
        run(PER_RUN)
    assert len((here / "m.py.log").read_text().split()) == 10


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("def g(R, s): ...", "'S'"),
        ("def gg(R): ...", "'gg'"),
        ("def g(R:", "SyntaxError"),
        ("import nothing", "nothing"),
    ],
)
def test_a_function_that_does_not_fit_is_bad_input(write, run, source, words):
    write("m.py", source)
    with pytest.raises(InputError, match=words):
        run(PER_RUN)


def test_a_vectorized_function_that_collapses_its_runs_is_refused(write, run):
    write("m.py", "import numpy as np\ndef g(R, S):\n    return np.min([R, S])")
    with pytest.raises(InputError, match="np.minimum"):
        run(VECTORIZED)


@both
def test_a_helper_module_is_read_afresh_for_each_study(write, run, study):
    write("m.py", "from helper import K\ndef g(R):\n    return K * R")
    for factor in (1, 2):
        write("helper.py", f"K = {factor}")
        assert run(study).responses["g"].mean == pytest.approx(200 * factor)
