import numpy as np
import pandas as pd
import pytest

from freetlike.errors import InputError

NAMES = ["A", "B", "σ"]
UNIT = dict.fromkeys(NAMES, {"distribution": "normal", "mean": 0, "std": 1})
TARGET = [[1, 0.5, 0.3], [0.5, 1, -0.2], [0.3, -0.2, 1]]
FULL = ",B,A,σ\nB,1,0.5,-0.2\nA,0.5,1,0.3\nσ,-0.2,0.3,1\n"


@pytest.mark.parametrize(
    "text",
    [
        FULL,
        FULL[1:],
        ",B,A,σ\nB,1\nA,.5**,1\nσ,-.2,.3*,1\n* p < 0.05\n",
        "Correlations, 2024\n\n" + FULL.replace(",", ";").replace(".", ",") + "\nSource: the lab\n",
        ",b,a,Σ\nb,1\na,0.5,1\nΣ,−0.2,0.3,1\n",
        ",B,A,σ\nB,-,0.5,-0.2\nA,sym.,-,0.3\nσ,NaN,,-\n",
        ",B,A\nA,0.5,\nσ,-0.2,0.3\n",
        "B,A,σ\n1,0.5,-0.2\n0.5,1,0.3\n-0.2,0.3,1\n",
        "σ,A,B,\n-0.2,0.5,1,B\n0.3,1,0.5,A\n1,0.3,-0.2,σ\n",
        ",B,A,σ,Remarks\nB,1,0.5,-0.2,checked\nA,0.5,1,0.3,\nσ,-0.2,0.3,1,guess\n",
    ],
)
def test_any_layout_gives_the_same_target(write, joint, text):
    write("rho.csv", text)
    assert joint(UNIT, measure="pearson", file="rho.csv").target.matrix.tolist() == TARGET


def test_a_workbook_with_one_triangle(joint):
    pd.DataFrame(TARGET, NAMES, NAMES).where(np.tri(3, dtype=bool)).to_excel(
        "rho.xlsx", startrow=2, startcol=1
    )
    assert joint(UNIT, measure="pearson", file="rho.xlsx").target.matrix.tolist() == TARGET


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (FULL.replace("A,0.5", "A,0.6"), "rho.csv: .*both 0.5 and 0.6"),
        (FULL.replace("A,0.5", "A,#DIV/0!"), "rho.csv: row 3, column 'B': '#DIV/0!'"),
        (FULL.replace("A,0.5", "A,high"), "rho.csv: row 3, column 'B': 'high'"),
        (FULL.replace("0.5", "50"), "rho.csv: row 2, column 'A': 50 is no correlation"),
        (FULL.replace("0.5", ""), "rho.csv: B–A has no value"),
        (FULL.replace("0.5", "0,5"), "rho.csv: row 2: .*write 0.5"),
        (FULL.replace("A", "Ab"), "rho.csv: row 1: 'Ab' is not a variable"),
        (FULL + "A,0.5,1,0.3\n", "rho.csv: row 5: A already has row 3"),
    ],
)
def test_a_faulty_matrix_is_refused_with_its_place(write, joint, text, words):
    write("rho.csv", text)
    with pytest.raises(InputError, match=words):
        joint(UNIT, measure="pearson", file="rho.csv")
