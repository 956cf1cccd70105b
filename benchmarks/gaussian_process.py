"""Our Gaussian process against scikit-learn's: a Matérn 5/2 fit from the same start, then 20,000 predictions."""

import time
import warnings
from pathlib import Path

import numpy as np
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

from freetlike.inputs.building import build_joint
from freetlike.sampling.serial_blas import serial_blas
from freetlike.study.loading import load_study
from freetlike.surrogate.features import Features, Points
from freetlike.surrogate.fitting import Form, Training
from freetlike.surrogate.kernel import default_settings


def response(x: np.ndarray) -> np.ndarray:
    return np.sin(x[:, 0]) + x[:, 0] * x[:, 1] / 2 + np.exp(x.mean(axis=1))


def ours(x: np.ndarray, new: np.ndarray) -> np.ndarray:
    units = {f"x{j}": {"distribution": "normal", "mean": 0, "std": 1} for j in range(x.shape[1])}
    features = Features(build_joint(load_study({"variables": units}).cases["base"], Path()), units)
    fit = Training(features, Points(x, {}), response(x)).fit(Form("normal", default_settings(x.shape[1])), 40)
    return fit.warp.backward(fit.process.predict(new)[0])


def peer(x: np.ndarray, new: np.ndarray) -> np.ndarray:
    lengths = Matern([2 * x.shape[1] ** 0.5] * x.shape[1], (0.1, 3000), nu=2.5)
    kernel = ConstantKernel() * lengths + WhiteKernel(1e-6, (1e-11, 1))
    with warnings.catch_warnings(action="ignore"):
        process = GaussianProcessRegressor(kernel, normalize_y=True).fit(x, response(x))
    return process.predict(new, return_std=True)[0]


@serial_blas()
def main() -> None:
    print("| Inputs × runs | Our time | Our error | scikit-learn's time | Its error |\n" + "|---" * 5 + "|")
    for inputs, runs in ((2, 50), (5, 100), (10, 200), (20, 200), (50, 300)):
        cells = []
        for method in (ours, peer):
            found = []
            for seed in range(5):
                x, new = np.split(
                    np.random.default_rng(seed).standard_normal((runs + 20_000, inputs)), [runs]
                )
                start = time.process_time()
                error = (method(x, new) - response(new)).std() / response(new).std()
                found.append((time.process_time() - start, error))
            seconds, error = np.median(found, axis=0)
            cells += [f"{seconds:.2f} s", f"{error:.3f}"]
        print(f"| {inputs} × {runs} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
