import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from freetlike.sampling.correlation.measures import correlation_matrix, errors

SCIPY = {"pearson": stats.pearsonr, "spearman": stats.spearmanr, "kendall": stats.kendalltau}


@pytest.mark.parametrize("measure", SCIPY)
@pytest.mark.parametrize("size", [9, 300, 1501])
def test_measures_agree_with_scipy_with_and_without_ties(measure, size):
    rng = np.random.default_rng(size)
    values = rng.normal(size=(size, 4)) @ rng.normal(size=(4, 4))
    values[:, 1] = values[:, 1].round()
    values[:, 2] = values[:, 2] > np.median(values[:, 2])
    expected = [[SCIPY[measure](a, b).statistic for a in values.T] for b in values.T]
    assert correlation_matrix(values, measure) == pytest.approx(np.array(expected), abs=1e-12)


@pytest.mark.parametrize("measure", SCIPY)
@pytest.mark.parametrize("size", [3, 400])
def test_a_constant_correlates_with_nothing(measure, size):
    values = np.column_stack((np.arange(size), np.full(size, 0.1), np.zeros(size)))
    assert np.array_equal(correlation_matrix(values, measure), np.eye(3))


@pytest.mark.parametrize(("scale", "shift"), [(1e-200, 0), (1e200, 0), (1, 1e12)])
def test_pearson_does_not_depend_on_units(scale, shift):
    values = np.array([[1.0, 2], [2, 1], [4, 8], [8, 4]])
    assert correlation_matrix(values * scale + shift, "pearson") == pytest.approx(np.corrcoef(values.T))


def test_rho_max_is_the_miss_of_the_pair_that_weighs_most():
    achieved = np.array([[1, 0.1, 0.4], [0.1, 1, 0], [0.4, 0, 1]])
    weights = np.array([[7, 10, 1], [10, 7, 1], [1, 1, 7]])
    assert errors(np.eye(3), achieved, None) == pytest.approx(((0.17 / 3) ** 0.5, 0.4))
    assert errors(np.eye(3), achieved, weights) == pytest.approx(((0.26 / 12) ** 0.5, 0.1))


def test_without_pairs_there_is_no_error():
    assert errors(np.eye(1), np.eye(1), None) == (0, 0)


def test_importing_the_api_loads_nothing_slow():
    code = (
        "import sys, freetlike.sampling.correlate; sys.exit(len({'scipy.stats', 'numba'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
