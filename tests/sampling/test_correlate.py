import numpy as np
import pytest
from scipy import stats

from freetlike import InputError, correlate
from freetlike.sampling.correlation.column_copula import copula_for

VALUES = np.random.default_rng(0).lognormal(size=(30, 2))


def two(rho):
    return np.array([[1, rho], [rho, 1]])


def normal(size):
    return np.tile(stats.norm.ppf((np.arange(size) + 0.5) / size)[:, None], 2)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"values": [1, 2, 3]}, r"values: has shape \(3,\)"),
        ({"values": [[1, 2]]}, "two runs or more"),
        ({"values": [[1, 2], [3]]}, "values: must be a rectangular array"),
        ({"values": [["a", "b"], ["c", "d"]]}, "real numbers"),
        ({"values": VALUES + 1j}, "complex"),
        ({"values": [[1, 2], [np.nan, 3]]}, r"values: \[1, 0\] is nan"),
        ({"values": VALUES.T}, "transpose values"),
        ({"target": [[1, 0.5], [0.4, 1]]}, r"target: \[0, 1\] is 0.5 but \[1, 0\] is 0.4"),
        ({"target": [[4, 0.5], [0.5, 1]]}, "not covariances"),
        ({"target": two(1.2)}, "from -1 to 1"),
        ({"target": None}, "target: "),
        ({"weights": two(-1)}, r"weights: \[0, 1\] is -1"),
        ({"weights": np.eye(2)}, "zero for every pair"),
        ({"weights": np.ones((3, 3))}, "weights: has shape"),
        ({"measure": "Spearmann"}, "Did you mean 'spearman'"),
        ({"start": "hot"}, "Choose from: copula, random"),
        ({"tolerance": -1}, "tolerance: "),
        ({"effort": 0}, "effort: "),
        ({"effort": np.inf}, "effort: "),
        ({"seed": 1.5}, "seed: "),
    ],
)
def test_bad_input_is_named(change, said):
    with pytest.raises(InputError, match=said):
        correlate(**{"values": VALUES, "target": two(0.5)} | change)


def test_it_is_silent_and_leaves_its_arguments_alone(capfd):
    arguments = {"values": np.asfortranarray(VALUES), "target": two(0.5), "weights": two(3.0)}
    for array in arguments.values():
        array.flags.writeable = False
    assert correlate(**arguments).rho_rms < 1e-4
    assert capfd.readouterr() == ("", "")


def test_lists_and_whole_numbers_will_do():
    design = correlate([[1, 10], [2, 20], [3, 30]], [[1, -1], [-1, 1]])
    assert sorted(design.values.tolist()) == [[1, 30], [2, 20], [3, 10]]


def test_the_seed_alone_decides_the_result():
    first = correlate(VALUES, two(0.5), seed=0).values
    assert np.array_equal(first, correlate(VALUES[::-1], two(0.5), seed=0).values)
    assert not np.array_equal(first, correlate(VALUES, two(0.5), seed=1).values)


@pytest.mark.parametrize("measure", ["pearson", "spearman", "kendall"])
def test_a_constant_column_is_reported_as_a_miss(measure):
    design = correlate(np.column_stack((VALUES, np.ones(30))), 0.4 + 0.6 * np.eye(3), measure)
    assert design.achieved[0, 1] == pytest.approx(0.4, abs=3e-3)
    assert design.rho_max == pytest.approx(0.4)


@pytest.mark.parametrize("rho", [-0.4, 0.3, 0.9])
def test_the_copula_of_lognormals_is_nataf_s(rho):
    values = np.exp(np.log(2) ** 0.5 * normal(100_000))
    assert copula_for(values, two(rho), "pearson", None)[0, 1] == pytest.approx(np.log2(1 + rho), abs=4e-3)


def test_a_target_beyond_the_marginals_gets_the_extreme_copula():
    assert copula_for(np.exp(normal(200)), two(-0.8), "pearson", None)[0, 1] == -1


@pytest.mark.parametrize(("measure", "scipy"), [("spearman", stats.spearmanr), ("kendall", stats.kendalltau)])
def test_the_copula_allows_for_ties(measure, scipy):
    cut = stats.norm.ppf(0.9)
    values = normal(1000)
    values[:, 0] = values[:, 0] > cut
    copula = copula_for(values, two(0.3), measure, None)
    draws = np.random.default_rng(0).multivariate_normal([0, 0], copula, 200_000)
    assert scipy(draws[:, 0] > cut, draws[:, 1]).statistic == pytest.approx(0.3, abs=0.006)
