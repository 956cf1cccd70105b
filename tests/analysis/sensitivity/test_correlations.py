import numpy as np
import pytest
from scipy import stats

from freetlike.analysis.sensitivity import correlations


@pytest.mark.parametrize("runs", [50, 500])
def test_blocks_of_runs_and_several_responses_match_the_direct_formulas(monkeypatch, runs):
    monkeypatch.setattr(correlations, "_CELLS_AT_ONCE", 40)
    x = np.random.default_rng(0).normal(size=(runs, 3)).round(1)
    responses, shares = {"a": np.exp(x[:, 0]) + x[:, 1], "b": (x[:, 2] * x[:, 0]).round()}, []
    found = correlations.sample_sensitivities(x, responses, lambda done, _: shares.append(done))
    for name, y in responses.items():
        measures = found[name].measures
        assert measures["kendall"].values == pytest.approx([stats.kendalltau(c, y).statistic for c in x.T])
        assert measures["src"].values == pytest.approx(np.linalg.lstsq(stats.zscore(x), stats.zscore(y))[0])
    assert shares == sorted(shares) and shares[-1] == 1
