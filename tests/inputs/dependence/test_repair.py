import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from freetlike.inputs.dependence.repair import factor, nearest_correlation


def three(ab, ac, bc):
    return np.array([[1, ab, ac], [ab, 1, bc], [ac, bc, 1]], dtype=float)


def symmetric(upper):
    upper = np.triu(upper, 1)
    return upper + upper.T + np.eye(len(upper))


IMPOSSIBLE = three(0.9, 0.9, -0.9)


@pytest.mark.parametrize(
    ("weights", "optimum"),
    [
        ((1, 1, 1), (0.5, 0.5, -0.5)),
        ((1, 5, 1), (0.3557, 0.7470, -0.3557)),
        ((10, 10, 1), (0.7477, 0.7477, 0.1182)),
        ((1, 10, 1), (0.3117, 0.8057, -0.3117)),
        ((1, 100, 1), (0.2386, 0.8861, -0.2386)),
    ],
)
@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_the_weighted_table_of_2009(weights, optimum, scale):
    assert nearest_correlation(IMPOSSIBLE, scale * three(*weights)) == pytest.approx(
        three(*optimum), abs=6e-5
    )


@pytest.mark.parametrize("valid", [np.eye(1), three(0.3, -0.2, 0.5), three(1, -1, -1), three(0.5, 0.5, -0.5)])
def test_a_valid_target_comes_back_unchanged(valid):
    assert np.array_equal(nearest_correlation(valid), valid)


def test_a_pair_without_weight_gives_way_alone():
    repaired = nearest_correlation(IMPOSSIBLE, three(1, 1, 0))
    assert repaired[0, 1:] == pytest.approx(0.9, abs=1e-6)
    assert repaired[1, 2] >= 2 * 0.9**2 - 1 - 1e-6


def test_a_bound_moves_only_its_own_pair_if_that_is_enough():
    assert nearest_correlation(three(-0.8, 0.3, 0), lower=-0.5) == pytest.approx(three(-0.5, 0.3, 0))


def test_a_bound_holds_at_the_optimum():
    # With BC held at -0.2, AB = AC = a needs 2 a^2 - 1 <= -0.2.
    repaired = nearest_correlation(IMPOSSIBLE, lower=np.full((3, 3), -0.2), upper=np.ones((3, 3)))
    assert repaired == pytest.approx(three(0.4**0.5, 0.4**0.5, -0.2), abs=1e-6)


@settings(max_examples=15, deadline=None, derandomize=True, database=None)
@given(st.integers(3, 6), st.integers(0, 10**6))
def test_no_search_over_unit_vectors_does_better(size, seed):
    rng = np.random.default_rng(seed)
    target = symmetric(rng.uniform(-1, 1, (size, size)))
    weights = symmetric(10 ** rng.uniform(0, 2, (size, size)))

    def miss(matrix):
        return (weights * (matrix - target) ** 2).sum()

    def gram(flat):
        vectors = flat.reshape(size, size)
        vectors = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
        return vectors @ vectors.T

    repaired = nearest_correlation(target, weights)
    assert np.array_equal(repaired, repaired.T)
    assert np.array_equal(np.diag(repaired), np.ones(size))
    assert np.linalg.eigvalsh(repaired)[0] > -1e-12
    assert miss(repaired) <= minimize(lambda flat: miss(gram(flat)), rng.normal(size=size**2)).fun + 1e-5


@pytest.mark.parametrize("matrix", [three(0.3, -0.2, 0.5), three(1, 0.4, 0.4), three(-1, 1, -1)])
def test_the_root_is_symmetric_and_squares_back(matrix):
    root = factor(matrix)
    assert root == pytest.approx(root.T, abs=1e-14)
    assert root @ root == pytest.approx(matrix, abs=1e-14)


def test_perfectly_correlated_variables_share_a_row_of_the_root():
    root = factor(three(1, 0.4, 0.4))
    assert root[0] == pytest.approx(root[1], abs=1e-14)
