import numpy as np
import pytest
from scipy import stats

from freetlike.analysis.sensitivity.correlations import sample_sensitivities
from freetlike.analysis.statistics.moments import describe


def sample_sensitivity(x, y):
    return sample_sensitivities(x, {"y": y})["y"]


@pytest.fixture
def data():
    rng = np.random.default_rng(1)
    x = rng.standard_normal((60, 3)) @ [[1, 0, 0.8], [0, 1, 0], [0, 0, 0.6]]
    return x, np.exp(x[:, 0] + 0.5 * x[:, 1]) + 0.1 * rng.standard_normal(60)


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_moments_match_scipy_at_any_scale(data, scale):
    y = data[1]
    found = describe(y * scale)
    assert (found.mean / scale, found.std / scale) == pytest.approx((y.mean(), y.std(ddof=1)))
    assert (found.skewness, found.kurtosis) == pytest.approx((stats.skew(y), stats.kurtosis(y)))


def test_measures_match_their_definitions(data):
    x, y = data
    found = sample_sensitivity(x, y).measures
    for name, measure in (
        ("spearman", stats.spearmanr),
        ("kendall", stats.kendalltau),
        ("pearson", stats.pearsonr),
    ):
        assert found[name].values == pytest.approx([measure(column, y).statistic for column in x.T])
    slopes = np.linalg.lstsq(np.column_stack([x, np.ones(60)]), y)[0][:3]
    assert found["src"].values == pytest.approx(slopes * x.std(axis=0) / y.std())
    precision = np.linalg.inv(stats.spearmanr(x, y).statistic)
    assert found["prcc"].values == pytest.approx(
        -precision[3, :3] / np.sqrt(precision[3, 3] * np.diag(precision)[:3])
    )


def test_intervals_cover_the_truth():
    rng, hits = np.random.default_rng(0), []
    truth = {
        "pearson": 0.6,
        "src": 0.6,
        "spearman": 6 / np.pi * np.arcsin(0.3),
        "kendall": 2 / np.pi * np.arcsin(0.6),
    }
    for _ in range(200):
        x = rng.standard_normal((50, 2))
        found = sample_sensitivity(x, 0.6 * x[:, 0] + 0.8 * rng.standard_normal(50)).measures
        hits.append([found[name].low[0] <= value <= found[name].high[0] for name, value in truth.items()])
    assert (np.mean(hits, axis=0) >= 0.9).all()


def test_perfectly_correlated_inputs_have_no_regression_coefficient(data):
    x, y = data
    src = sample_sensitivity(np.column_stack([x, x[:, 0]]), y).measures["src"].values
    assert np.isnan(src).tolist() == [True, False, False, True]


def test_rank_sensitivities_of_pier_scour(run, scour):
    found = run(scour, size=1000).responses["Ds"].sensitivity.spearman
    assert found == pytest.approx({"lambda": 0.9086, "y": 0.0781, "F": 0.3025, "sigma": -0.1356}, abs=0.03)
