import numpy as np
import pytest

from freetlike.analysis.sensitivity import morris

SHARE = {"distribution": "uniform", "lower": -1 / 98, "upper": 99 / 98}  # its 1% to 99% is 0 to 1


def effects(joint, model, budget=1200):
    inputs = joint({"a": SHARE, "b": SHARE})

    def evaluate(z):
        return {"y": model(*inputs.physical(z).T)[:, None]}

    return morris.morris(evaluate, inputs, budget, np.random.default_rng(0))["y"]["morris"].values[:, 0]


@pytest.mark.parametrize("cycles", [1, 1.5, 2, 3, 4.5, 6, 12, 30, 300])
@pytest.mark.parametrize("wave", [np.sin, np.cos])
def test_no_period_hides_an_input(joint, cycles, wave):
    periodic, slight = effects(joint, lambda a, b: wave(2 * np.pi * cycles * a) + 0.1 * b, budget=18)
    assert periodic > 0.4 and slight == pytest.approx(0.1)


def test_a_smooth_effect_is_that_of_the_grid_of_four_levels(joint):
    # On the grid, the moves are from 0 to 2/3 and from 1/3 to 1.
    found = effects(joint, lambda a, b: (a - 0.5) ** 2 + np.exp(b))
    assert found == pytest.approx([1 / 3, 0.75 * (np.exp(2 / 3) - 1 + np.e - np.exp(1 / 3))], rel=0.01)


def test_batches_change_nothing(joint, monkeypatch):
    whole = effects(joint, np.multiply, budget=30)
    monkeypatch.setattr(morris, "_CELLS_AT_ONCE", 20)
    assert effects(joint, np.multiply, budget=30).tolist() == whole.tolist()
