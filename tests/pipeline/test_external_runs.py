import numpy as np
import pandas as pd
import pytest

from freetlike.errors import InputError
from freetlike.response.backends.elsewhere.response_file import read_responses

STUDY = "{RS}[model.formulas]\nh = 'g / 2'\n[sampling]\nsize = 20\neffort = 0.02\n[limit_states.a]\nfailure = 'h < 10'"
ANALYZE = ("analyze", "s.toml", "--responses", "done.csv", "-o", "out", "--no-report")


@pytest.fixture
def table(write, cli):
    cli("sample", write("s.toml", STUDY), "-o", "sample.csv")
    table = pd.read_csv("sample.csv")
    return table.assign(g=table.R - table.S).sort_values("R")


def test_rows_are_matched_by_run_even_when_rounded_and_saved_by_a_spreadsheet(table, cli, stored):
    table.rename(columns={"run": "Run"}).round(2).to_csv("done.csv", index=False, sep=";", decimal=",")
    cli(*ANALYZE)
    assert stored()["responses"]["h"]["sensitivity"]["src"] == pytest.approx({"R": 0.8, "S": -0.6}, abs=0.01)
    assert stored()["limit_states"]["a"]["pf"] == (table.g < 20).mean()


def test_an_empty_response_is_a_failed_run(table, cli, stored):
    table.assign(g=table.g.where(table.run != 7))[["run", "g"]].to_csv("done.csv", index=False)
    cli(*ANALYZE)
    assert [failure["run"] for failure in stored()["runs"]["failures"]] == [7]


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda t: t[t.run != 7], "run 7 is missing"),
        (lambda t: pd.concat([t, t[t.run == 9]]), "is doubled"),
        (lambda t: t.replace({"run": {3: 21}}), "run 21 (row"),
        (lambda t: t.assign(run=t.run - 1), "count from 0"),
        (lambda t: t.assign(R=t.R + (t.run == 5)), "run 5 is from another sample"),
        (lambda t: t.rename(columns={"g": "margin"}), "unknown name 'g'"),
    ],
)
def test_rows_that_do_not_belong_are_named(table, cli, spoil, words):
    spoil(table).to_csv("done.csv", index=False)
    assert words in cli(*ANALYZE, code=2).stderr


def test_responses_that_cannot_be_tied_to_the_sample_get_a_warning(table, cli):
    table[["run", "g"]].to_csv("done.csv", index=False)
    assert "nothing shows" not in cli(*ANALYZE).stderr
    assert "nothing shows" in cli(*ANALYZE, "--seed", 5).stderr


def test_sample_never_overwrites_responses(table, cli):
    table.to_csv("sample.csv", index=False)
    cli("sample", "s.toml", "-o", "sample.csv", code=2)
    assert "g" in pd.read_csv("sample.csv")


def test_remarks_an_index_and_a_total_are_left_out_with_a_warning(write):
    path = write(
        "done.csv", ",run,G [kN],status\n0,2,1.5,ok\n1,1,NaN,diverged at step 3\n2,3,4,ok\n,Total,5.5,"
    )
    found = read_responses(path, {"R": np.zeros(3)}, ["R"], ["g"])
    np.testing.assert_equal(found.responses, {"g": [np.nan, 1.5, 4]})
    said = " ".join(notice.message for notice in found.notices)
    assert "row 5 (Total)" in said and "'status'" in said


@pytest.mark.parametrize("cells", [("1.5", "diverged", "2"), ("1.5 kN", "2 kN", "3 kN")])
def test_a_response_that_is_not_a_number_is_named(write, cells):
    path = write("done.csv", "run,h,g\n1,0,{}\n2,0,{}\n3,0,{}".format(*cells))
    with pytest.raises(InputError, match=r"done.csv: row \d, column 'g'"):
        read_responses(path, {"R": np.zeros(3)}, ["R"], [])
