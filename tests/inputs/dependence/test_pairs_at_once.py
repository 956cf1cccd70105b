import itertools

import numpy as np
import pytest

from freetlike.inputs.dependence import copula

VARIABLES = {
    "A": {"distribution": "lognormal", "mean": 1, "cov": 1},
    "B": {"distribution": "gumbel", "mean": 1, "cov": 0.2},
    "C": {"distribution": "normal", "mean": 0, "std": 1},
    "D": {"distribution": "triangular", "lower": 0, "mode": 1, "upper": 4},
    "E": {"distribution": "discrete", "values": [0, 1, 2], "probabilities": [0.2, 0.3, 0.5]},
}


@pytest.mark.parametrize("measure", ["pearson", "spearman", "kendall"])
@pytest.mark.parametrize("rho", [0.4, -0.24, -0.9])
def test_all_pairs_at_once_equal_one_by_one(joint, monkeypatch, measure, rho):
    pairs = [[a, b, rho] for a, b in itertools.combinations(VARIABLES, 2)]
    expected = joint(VARIABLES, measure=measure, pairs=pairs).copula
    monkeypatch.setattr(copula, "_MANY_PAIRS", 0)
    found = joint(VARIABLES, measure=measure, pairs=pairs).copula
    np.testing.assert_allclose(
        [found.reachable, found.normal], [expected.reachable, expected.normal], atol=1e-6
    )
