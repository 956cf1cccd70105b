from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import approx_fprime

from freetlike.surrogate.emulator import Warp
from freetlike.surrogate.process import KERNELS, Errors, Process, Settings, default_settings, fit_process

X = np.random.default_rng(0).standard_normal((25, 3))
Y = np.sin(X[:, 0]) + X[:, 1] * X[:, 0]
LOGS = np.log([1.5, 2, 4, 0.3, 0.05, 1e-3])


@pytest.mark.parametrize("kernel", KERNELS)
def test_the_gradient_matches_finite_differences(kernel):
    numeric = approx_fprime(LOGS, lambda logs: Process(X, Y, Settings(kernel, logs)).misfit, 1e-6)
    assert Process(X, Y, Settings(kernel, LOGS)).gradient() == pytest.approx(numeric, abs=1e-3)


def test_predictions_solve_the_ordinary_kriging_equations():
    process, new = Process(X, Y, Settings("matern52", LOGS)), X[:4] + 0.5
    system = np.block([[process.prior(X, X) + 1e-3 * np.eye(25), np.ones((25, 1))], [np.ones(25), 0]])
    cross = np.vstack([process.prior(X, new), np.ones(4)])
    weights = np.linalg.solve(system, cross)
    covariance = process.variance * (process.prior(new, new) + 1e-3 * np.eye(4) - weights.T @ cross)
    mean, std = process.predict(new)
    assert mean == pytest.approx(Y @ weights[:-1])
    assert std**2 == pytest.approx(covariance.diagonal())
    assert process.covariance(new) == pytest.approx(covariance, abs=1e-8)


def test_left_out_errors_match_leaving_each_run_out():
    settings = Settings("matern32", LOGS)
    brute = [Y[i] - Process(np.delete(X, i, 0), np.delete(Y, i), settings).mean(X[[i]])[0] for i in range(25)]
    assert Process(X, Y, settings).left_out()[0] == pytest.approx(brute)


def test_fitting_finds_the_input_that_does_not_matter():
    lengths = np.exp(fit_process(X, Y, default_settings(3), 60).settings.logs[:3])
    assert lengths[2] > 5 * lengths[0]


def test_drawn_errors_vanish_at_the_runs_and_spread_as_predicted_elsewhere():
    process = Process(X, Y, replace(default_settings(3), logs=np.append(LOGS[:-1], -20)))
    anchors = np.random.default_rng(1).standard_normal((40, 3))
    errors = Errors(process, anchors, 4000, np.random.default_rng(2))
    ratios = errors(anchors).std(axis=1) / process.predict(anchors)[1]
    assert np.abs(errors(X)).max() < 1e-3
    assert ratios.min() > 0.95 and ratios.max() < 1.12 * ratios.min()


@given(
    st.sampled_from(["none", "asinh", "tight-asinh", "log-above", "log-below"]),
    st.lists(st.integers(-1000, 1000), min_size=2, unique=True),
    st.sampled_from([1e-30, 1.0, 1e30]),
)
def test_a_warp_keeps_order_and_sign_and_can_be_undone(kind, whole, unit):
    y = np.sort(whole) * unit
    warp = Warp.of(kind, y)
    assert (np.diff(warp.forward(y)) > 0).all() and (np.sign(warp.forward(y)) == np.sign(y)).all()
    assert warp.backward(warp.forward(y)) == pytest.approx(y, rel=1e-9, abs=0)
