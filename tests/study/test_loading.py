import numpy as np
import pytest

import freetlike
from freetlike.errors import InputError
from freetlike.study.loading import load_study


def variable(keys):
    return f"[variables]\nX = {{ {keys} }}"


@pytest.mark.parametrize(
    ("study", "words"),
    [
        (variable('distrbution = "normal"'), ["variables.X.distrbution", "'distribution'"]),
        (variable('distribution = "normal", mean = 1, sd = 1'), ["'std'"]),
        (variable('distribution = "lognorml", mean = 1, std = 1'), ["variables.X", "'lognormal'"]),
        (variable('distribution = "normal", mean = 1, std = -1'), ["variables.X", "negative", "std = 1"]),
        (variable('distribution = "normal", mean = 0, cov = 0.1'), ["variables.X", "std"]),
        (variable('distribution = "normal", mean = 1, cov = 38'), ["3800%", "0.38"]),
        (variable('distribution = "normal", mean = 1, cov = 0.1, std = 1'), ["Keep one"]),
        (variable('distribution = "normal", mean = nan, std = 1'), ["variables.X.mean", "finite"]),
        (variable('distribution = "normal", mean = 1, std = 1, shift = 2'), ["shift does not apply"]),
        (variable('distribution = "lognormal", mean = -1, std = 1'), ["shift"]),
        (variable('distribution = "beta", lower = 0, upper = 1, mean = 0.5, std = 0.6'), ["below 0.5"]),
        (variable('distribution = "scipy.t", parameters = { dof = 3 }'), ["'df'"]),
        (variable('distribution = "scipy.cauchy"'), ["no mean", "lhs-median"]),
        (variable('distribution = "discrete", values = [0, 1], probabilities = [0.5, 0.6]'), ["1.1"]),
        ("{RS}[model.formulas]\ng = 'R - s'", ["model.formulas.g", "'S'"]),
        ("{RS}[model.formulas]\ng = 'h'\nh = 'R'", ["before it is defined"]),
        ("{RS}[model.formulas]\nR = 'S'", ["already a variable"]),
        ("{RS}[model]\npython = 'none.py:g'", ["model.python", "none.py"]),
        ("{RS}[sampling]\nseed = 1", ["top of the file"]),
        ("{RS}[sampling]\nmethod = 'lhs-men'", ["'lhs-mean'"]),
        ("{RS}[limit_states.a]\nfailure = 'R - S'", ["limit_states.a.failure", "inequality"]),
        ("{RS}[limit_states.a]\nfailure = 'R < S'\nsweep = { R = [1] }", ["limit_states.a.sweep", "random"]),
        ("{RS}[correlation]\npairs = [['R', 'S', 0.5]]", ["correlation.measure", "spearman"]),
        ("{RS}[correlation]\nmeasure = 'pearson'\npairs = [['R', 'S', 1.5]]", ["between -1 and 1"]),
        (
            "{RS}[correlation]\nmeasure = 'pearson'\npairs = [['R', 'S', 0.5], ['S', 'R', 0.6]]",
            ["0.5", "0.6"],
        ),
        ("{RS}[cases.a]\n[cases.b]\nvariables.R.std = -2", ["cases.b.variables.R"]),
        ("{RS}run = 3", ["reserved"]),
        ("{RS}R = 3", ["line 5", "twice"]),
    ],
)
def test_bad_input_names_the_file_the_field_and_the_fix(write, study, words):
    with pytest.raises(InputError) as caught:
        freetlike.run(write("bad.toml", study))
    for word in ["bad.toml", *words]:
        assert word in str(caught.value)


def test_cases_merge_tables_and_replace_named_distributions(write):
    cases = load_study(
        write(
            "s.toml",
            """{RS}
            [correlation]
            measure = "pearson"
            variables = ["R", "S"]
            matrix = [[1, 0.5], [0.5, 1]]
            [cases.wider]
            variables.R.cov = 0.3
            correlation.pairs = []
            [cases.other]
            variables.R = { distribution = "exponential", mean = 3 }
            variables.S = 7
            """,
        ),
        size=12,
    ).cases
    assert list(cases) == ["wider", "other"]
    wider, other = cases["wider"].variables["R"], cases["other"].variables
    assert (wider.mean, wider.std, wider.cov, cases["wider"].correlation.matrix) == (200, None, 0.3, None)
    assert (other["R"].std, other["S"].value, cases["other"].sampling.size) == (None, 7, 12)


def test_a_dict_may_hold_arrays_and_is_left_unchanged():
    unit = {"distribution": "normal", "mean": np.float32(0), "std": 1}
    correlation = {"measure": "pearson", "variables": ["A", "B"], "matrix": np.eye(2)}
    study = {"variables": {"A": unit, "B": unit}, "correlation": correlation, "cases": {"one": {}}}
    assert load_study(study, seed=3).cases["one"].correlation.matrix == [[1, 0], [0, 1]]
    assert set(study) == {"variables", "correlation", "cases"}
