import numpy as np
import pytest

from freetlike.response.backends.elsewhere.response_file import read_responses


@pytest.mark.parametrize(
    ("cell", "said"),
    [
        (lambda run: "diverged" if run <= 12 else 1.5, "'stress', since 12 of its 20 cells hold text"),
        (lambda run: "fine", "holds no response: column 'stress'"),
        (lambda run: "Inf" if run == 3 else run, "infinite in row 4"),
        (lambda run: -9999 if run == 3 else run, "-9999 in row 4"),
        (lambda run: f"{run}%", "1% was read as 0.01"),
    ],
)
def test_whatever_is_left_out_or_reinterpreted_is_noted(write, cell, said):
    path = write(
        "y.csv", "run,g,stress\n" + "".join(f"{run},{run / 2},{cell(run)}\n" for run in range(1, 21))
    )
    (notice,) = read_responses(path, {"R": np.arange(20.0)}, ["R"], ["g"]).notices
    assert said in notice.message
