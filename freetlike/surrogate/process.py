"""Gaussian-process regression (Rasmussen & Williams 2006), with a length scale for each input.

Active learning refits it dozens of times. scikit-learn builds a runs × runs × inputs array for every gradient,
which one matrix product replaces here; benchmarks/gaussian_process.py compares the two.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import linalg, optimize
from scipy.linalg import lapack

Kernel = Literal["matern52", "gaussian", "matern32"]
KERNELS: tuple[Kernel, ...] = ("matern52", "gaussian", "matern32")
_BLOCK = 100_000  # entries of a covariance block that stay in the cache
_JITTER = 1e-12


@dataclass(frozen=True)
class Settings:
    """`logs` holds ln of: each length scale, then the variances of a linear trend, a quadratic one, and noise."""

    kernel: Kernel
    logs: np.ndarray


def default_settings(dimension: int, length: float = 2.0) -> Settings:
    return Settings("matern52", np.log([*[length * math.sqrt(dimension)] * dimension, 0.3, 0.003, 1e-6]))


def _correlation(kernel: Kernel, squares: np.ndarray, slope: bool = False) -> np.ndarray:
    """Of the squared scaled distance r²; with `slope`, −2 d/dr² of it."""
    if kernel == "gaussian":
        return np.exp(-0.5 * np.minimum(squares, 1000))
    r = np.sqrt((5 if kernel == "matern52" else 3) * np.minimum(squares, 5e4))
    decay = np.exp(-r)
    if kernel == "matern52":
        return 5 / 3 * (1 + r) * decay if slope else (1 + r + r * r / 3) * decay
    return 3 * decay if slope else (1 + r) * decay


def squared_distances(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    squares = a @ (-2 * b.T)
    squares += (a * a).sum(axis=1)[:, None]
    squares += (b * b).sum(axis=1)
    return np.maximum(squares, 0, out=squares)


class Process:
    """Conditioned on the runs. The mean and the overall variance are estimated in closed form."""

    def __init__(self, x: np.ndarray, y: np.ndarray, settings: Settings) -> None:
        self.x, self.y, self.settings = x, y, settings
        self._lengths = np.exp(settings.logs[:-3])
        self._linear, self._quadratic, self._noise = np.exp(settings.logs[-3:])
        root = linalg.cholesky(self.prior_of_runs(x, _JITTER), lower=True, check_finite=False)
        self._whiten = lapack.dtrtri(root, lower=True)[0]
        self._ones, white = self._whiten.sum(axis=1), self._whiten @ y
        self._level = float(self._ones @ white / (self._ones @ self._ones))
        white -= self._level * self._ones
        self._weights = white @ self._whiten
        self.variance = max(float(white @ white) / (len(y) - 1), 1e-300)
        volume = np.log(root.diagonal()).sum() + math.log(self._ones @ self._ones) / 2
        self.misfit = (len(y) - 1) / 2 * math.log(self.variance) + volume + self._penalty()[0]

    def prior(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        dots = a @ (b.T / a.shape[1])
        own = _correlation(self.settings.kernel, squared_distances(a / self._lengths, b / self._lengths))
        return own + dots * (self._linear + self._quadratic * dots)

    def prior_of_runs(self, x: np.ndarray, jitter: float = 10 * _JITTER) -> np.ndarray:
        """Among runs at x, their noise included."""
        prior = self.prior(x, x)
        prior[np.diag_indices(len(x))] += self._noise + jitter * prior.diagonal().max()
        return prior

    def _penalty(self) -> tuple[float, np.ndarray]:
        """A weak prior that the length scales are alike, which steadies the fit to few runs."""
        logs = self.settings.logs[:-3]
        apart, overall = logs - logs.mean(), logs.mean() - math.log(2 * math.sqrt(len(logs)))
        return float(apart @ apart / 4 + overall**2 / 8), apart / 2 + overall / 4 / len(logs)

    def _precision(self) -> np.ndarray:
        towards_level = self._ones @ self._whiten
        return self._whiten.T @ self._whiten - np.outer(towards_level, towards_level) / (
            self._ones @ self._ones
        )

    def gradient(self) -> np.ndarray:
        """Of `misfit`, the negative log of restricted likelihood times prior, by `settings.logs`."""
        pull = (self._precision() - np.outer(self._weights, self._weights) / self.variance) / 2
        scaled, dots = self.x / self._lengths, self.x @ self.x.T / self.x.shape[1]
        local = pull * _correlation(self.settings.kernel, squared_distances(scaled, scaled), slope=True)
        lengths = 2 * (local.sum(axis=1) @ scaled**2 - (scaled * (local @ scaled)).sum(axis=0))
        trends = self._linear * (pull * dots).sum(), self._quadratic * (pull * dots * dots).sum()
        return np.array([*lengths + self._penalty()[1], *trends, self._noise * pull.trace()])

    def mean(self, x: np.ndarray) -> np.ndarray:
        return (
            np.concatenate([self.prior(part, self.x) @ self._weights for part in _blocks(x, len(self.x))])
            + self._level
        )

    def predict(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Mean and std of what a run would give, its rounding or noise included."""
        means, variances = [], []
        for part in _blocks(x, len(self.x)):
            cross, dots = self.prior(part, self.x), (part * part).mean(axis=1)
            white, unknown_level = self._whitened(cross)
            own = 1 + dots * (self._linear + self._quadratic * dots)
            means.append(cross @ self._weights + self._level)
            variances.append(
                np.maximum(own - np.einsum("ij,ij->i", white, white) + unknown_level**2, _JITTER * own)
            )
        return np.concatenate(means), np.sqrt(self.variance * (np.concatenate(variances) + self._noise))

    def covariance(self, x: np.ndarray) -> np.ndarray:
        white, unknown_level = self._whitened(self.prior(x, self.x))
        return self.variance * (
            self.prior_of_runs(x) - white @ white.T + np.outer(unknown_level, unknown_level)
        )

    def _whitened(self, cross: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        white = cross @ self._whiten.T
        return white, (1 - white @ self._ones) / math.sqrt(self._ones @ self._ones)

    def left_out(self) -> tuple[np.ndarray, np.ndarray]:
        """For each run, its error when predicted from the others, and that prediction's std (Dubrule 1983)."""
        precision = np.maximum(self._precision().diagonal(), 1e-300)
        return self._weights / precision, np.sqrt(self.variance / precision)


class Errors:
    """Random functions by which a process's mean may be wrong: drawn at the anchors, and interpolated between."""

    def __init__(self, process: Process, anchors: np.ndarray, count: int, rng: np.random.Generator) -> None:
        self._process, self._x = process, np.vstack([process.x, anchors])
        values, vectors = linalg.eigh(process.covariance(anchors), check_finite=False)
        drawn = (vectors * np.sqrt(values.clip(0))) @ rng.standard_normal((len(anchors), count))
        errors, stds = process.left_out()
        drawn *= max(1.0, math.sqrt(np.mean((errors / stds) ** 2)))
        prior = process.prior_of_runs(self._x)
        self._weights = np.linalg.solve(prior, np.vstack([np.zeros((len(process.x), count)), drawn]))

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return np.vstack(
            [self._process.prior(part, self._x) @ self._weights for part in _blocks(x, len(self._x))]
        )


def _blocks(x: np.ndarray, runs: int) -> list[np.ndarray]:
    step = max(1, _BLOCK // runs)
    return [x[start : start + step] for start in range(0, len(x), step)]


def fit_process(x: np.ndarray, y: np.ndarray, start: Settings, iterations: int) -> Process:
    """The most probable settings near `start`."""
    best: list[Process] = []

    def objective(logs: np.ndarray) -> tuple[float, np.ndarray]:
        try:
            process = Process(x, y, replace(start, logs=logs.copy()))
        except np.linalg.LinAlgError:
            return 1e10, np.zeros_like(logs)
        if not best or process.misfit < best[0].misfit:
            best[:] = [process]
        return process.misfit / len(y), process.gradient() / len(y)

    bounds = [(math.log(0.1), math.log(3000))] * x.shape[1] + [(-12, 12), (-16, 10), (math.log(1e-11), 0)]
    options = {"maxiter": iterations, "maxfun": 2 * iterations, "ftol": 1e-5, "maxls": 8}
    optimize.minimize(objective, start.logs, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return best[0] if best else Process(x, y, replace(start, logs=np.append(start.logs[:-3], [0, -6, -5])))
