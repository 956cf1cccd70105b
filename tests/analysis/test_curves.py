import numpy as np
import pytest

from freetlike.analysis.curves import band_of, bundles, first_passage
from freetlike.formula import Array
from freetlike.study.schema import Curve


def bundle(xs, ys):
    values = {"x": Array.of_runs(xs), "y": Array.of_runs(ys)}
    return bundles({"c": Curve(x="x", y="y")}, values)["c"]


def test_the_band_agrees_with_numpy():
    table = np.random.default_rng(0).normal(size=(40, 6))
    table[np.arange(40)[:, None] < 7 * np.arange(6)] = np.nan
    band = band_of(table)
    assert band.mean == pytest.approx(np.nanmean(table, axis=0))
    assert band.std == pytest.approx(np.nanstd(table, axis=0, ddof=1))
    assert band.quantiles[1] == pytest.approx(np.nanquantile(table, 0.05, axis=0, method="hazen"))


@pytest.mark.parametrize("sign", [1, -1])
def test_the_band_counts_its_runs_and_ends_with_half_of_them(sign):
    ends = np.array([1, 2, 3, 100.0])
    found = bundle([sign * np.array([0, end]) for end in ends], [np.array([0, end**2]) for end in ends])
    reach = sign * found.x[:, None] <= ends
    assert np.abs(found.x).max() == 3 and not found.notices
    assert list(found.band.runs) == list(reach.sum(axis=1))
    assert found.band.mean == pytest.approx(sign * found.x * (reach @ ends) / reach.sum(axis=1))


def test_a_curve_that_turns_back_is_taken_where_it_first_passes():
    x, y = np.array([0, 2, 1, 3, -1.0]), np.array([0, 10, 4, 2, -2.0])
    found = first_passage(np.array([-0.5, 0, 1.5, 2.5, 4]), x, y)
    assert found == pytest.approx([-1.5, 0, 7.5, 2.5, np.nan], nan_ok=True)
    assert [notice.code for notice in bundle([x, x], [y, y]).notices] == ["curve-turns-back"]


def test_odd_and_failed_runs_are_left_out_with_a_warning():
    line = np.arange(3.0)
    found = bundle([line, line, None, line], [line, line[:2], None, 3 * line])
    assert found.rows == [0, 3] and list(found.band.mean) == [0, 2, 4]
    assert [notice.code for notice in found.notices] == ["doubtful-input", "failed-runs"]
