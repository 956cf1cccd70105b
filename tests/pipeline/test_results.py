"""The results as a notebook meets them."""

import pickle
import re
from pathlib import Path

import matplotlib
import pytest
from scipy import stats

import freetlike

MARKUP = "<script>$x$</script>"


@pytest.fixture(scope="module")
def results():
    return freetlike.run(
        {
            "title": MARKUP,
            "variables": {"R": stats.norm(200, 20), "S": stats.norm(150, 15), "unused": stats.norm()},
            "model": {"formulas": {"g": "R - S"}, "units": {"g": MARKUP}},
            "sampling": {"size": 16, "effort": 0.02},
            "limit_states": {MARKUP: {"failure": "g < 0", "methods": ["form", "cornell"]}},
            "cases": {"a": {}, MARKUP: {"variables": {"S": stats.norm(175, 15)}}},
        }
    )


def test_tables_have_a_row_for_each_thing_and_plain_numbers(results):
    states = results.table("limit_states")
    assert states["case"].tolist() == ["a", MARKUP]
    assert states["beta"].tolist() == pytest.approx([2, 1], abs=1e-4)
    assert states["design_value"].dtype == float
    assert results.table("estimates")["method"].tolist() == ["form", "cornell"] * 2
    assert results.table("responses")["mean"].tolist() == pytest.approx([50, 25])
    assert results.table("curves").empty
    with pytest.raises(freetlike.InputError, match="Did you mean 'variables'"):
        results.table("variable")


def test_users_text_stays_text_and_warnings_are_shown(results):
    page = results._repr_html_()
    assert "<table" in page and "unused-variable" in page and "&lt;script&gt;" in page
    assert "<script" not in page and "$x$" not in page


def test_every_repr_is_short_and_holds_the_answer(results):
    assert re.search(r"a: .*beta 2\.0", repr(results)) and "unused-variable" in str(results)
    case = results.cases["a"]
    for record in (results, case, case.sample, case.variables["R"], case.responses["g"], case.limit_states):
        assert len(repr(record)) < 1200
    assert "pf=0.0227" in repr(case.limit_states)
    assert repr(pickle.loads(pickle.dumps(results))) == repr(results)


def test_figures_leave_the_users_matplotlib_alone(results):
    from matplotlib import pyplot

    with matplotlib.rc_context({"font.size": 30, "figure.autolayout": True}):
        before = dict(matplotlib.rcParams.copy()), pyplot.get_fignums()
        figure = next(iter(results.figures().values()))
        assert figure._repr_png_().startswith(b"\x89PNG")
        assert (dict(matplotlib.rcParams.copy()), pyplot.get_fignums()) == before
    assert figure.axes[0].xaxis.label.get_size() == 8


def test_a_folder_of_the_first_release_has_all_this_too():
    folder = next((Path(__file__).parents[1] / "results/format-1").rglob("results.json"))
    results = freetlike.load(folder)
    assert isinstance(results, freetlike.Results) and len(results.sample()) > 1
    states = [state for case in results.cases.values() for state in case.limit_states.values()]
    assert results.table()["beta"].fillna(0).tolist() == [state.beta or 0 for state in states]
    assert results.figures() and "<table" in results._repr_html_() and len(repr(results)) < 2000
