import numpy as np
import pytest
from scipy import stats

import freetlike

STUDY = """
[variables]
A = { distribution = "lognormal", mean = 1, cov = 0.5 }
B = { distribution = "normal", mean = 0, std = 1 }
C = { distribution = "discrete", values = [0, 1], probabilities = [0.75, 0.25] }
[correlation]
measure = "pearson"
pairs = [["A", "B", 0.6]]
[model]
python = "m.py:g"
[sampling]
size = 16
effort = 0.05
"""
RUN = ("run", "s.toml", "-o", "out", "--no-report")


@pytest.fixture(autouse=True)
def model(write):
    write("m.py", "def g(A, B, C):\n    return A + B + C")


@pytest.mark.parametrize("method", ["lhs-mean", "lhs-median", "lhs-random", "monte-carlo", "sobol"])
@pytest.mark.parametrize("size", [32, 48, 41])
def test_growing_keeps_every_row_the_strata_and_the_correlation(write, cli, stored, method, size):
    write("s.toml", STUDY.replace('python = "m.py:g"', "") + f"method = '{method}'")
    cli(*RUN)
    old = freetlike.load("out").sample()
    cli(*RUN, "--extend", "--size", size)
    new = freetlike.load("out").sample()
    assert new[:16].equals(old) and len(new) == size
    if method.startswith("lhs"):
        offsets = np.sort(size * stats.norm.cdf(new.B)) - np.arange(size) - 0.5
        assert np.abs(offsets).max() <= (0.5001 if size % 16 == 0 else 1.5)
        assert new.C.sum() == round(size / 4) and stored()["sample"]["correlation"]["rho_rms"] < 0.005
        assert method != "lhs-mean" or new.A.mean() == pytest.approx(1, abs=5e-4)
    else:
        assert np.allclose(new, freetlike.run("s.toml", size=size).sample())


def test_a_plain_rerun_in_between_orphans_no_run(write, cli, stored):
    write("s.toml", STUDY)
    cli(*RUN)
    cli(*RUN, "--extend", "--size", 32)
    assert stored()["runs"]["new"] == 16
    assert "--size 32" in cli(*RUN).stderr
    cli(*RUN, "--extend", "--size", 64)
    assert stored()["runs"]["new"] == 32


def test_only_the_same_inputs_can_be_grown(write, cli):
    write("s.toml", STUDY.replace('python = "m.py:g"', ""))
    assert "no finished sample" in cli(*RUN, "--extend", "--size", 32, code=2).stderr
    cli(*RUN)
    assert "16 runs already" in cli(*RUN, "--extend", "--size", 8, code=2).stderr
    write("s.toml", STUDY.replace("0.6", "0.7"))
    assert "other variables" in cli(*RUN, "--extend", "--size", 32, code=2).stderr
