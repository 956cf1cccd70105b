"""Responses to a variable that has no moments."""

import numpy as np
import pytest
from scipy import stats

CORES = [31.0, 39.0, 25.0]


def test_no_moment_is_given_that_does_not_exist(run):
    variables = {
        name: {"distribution": family, "data": CORES, "predictive": True}
        for name, family in [("f", "lognormal"), ("n", "normal")]
    }
    case = run(
        {
            "variables": variables,
            "model": {"formulas": {"twice": "2 * f", "student": "n + 0", "capped": "min(f, 30)"}},
            "evidence": {"proof": {"holds": "f > 18"}},
            "sampling": {"size": 8},
        }
    )
    twice, student, capped = case.responses.values()
    for found in (twice.refined, twice.updated, case.variables["f"].updated):
        assert found.mean is None and found.std is None
    assert "too heavy" in twice.refined.advice
    assert twice.refined.quantiles["0.5"] == pytest.approx(2 * stats.gmean(CORES), rel=1e-3)
    assert student.refined.mean == pytest.approx(np.mean(CORES), rel=0.01) and student.refined.std is None
    logs = np.log(CORES)
    next_log = stats.t(2, logs.mean(), logs.std(ddof=1) * np.sqrt(4 / 3))
    truth = np.exp(np.minimum(next_log.ppf((np.arange(10_000) + 0.5) / 10_000), np.log(30)))
    assert (capped.refined.mean, capped.refined.std) == pytest.approx((truth.mean(), truth.std()), rel=0.01)
