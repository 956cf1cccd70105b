"""Chooses the form of the Gaussian process for one quantity: its inputs, its kernel, and a warp of its output."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from freetlike.inputs.joint import JointModel
from freetlike.surrogate.process import KERNELS, Process, Settings, default_settings, fit_process

MOST_RUNS = 600  # fitting costs the cube of this
Space = Literal["normal", "physical"]
WarpKind = Literal["none", "log", "asinh", "tight-asinh", "log-above", "log-below"]


class Features:
    """The inputs that the model reads, as normal scores or as standardised physical values.

    Any `extra` columns that follow those of z pass through as they are.
    """

    def __init__(self, joint: JointModel, used: Collection[str], extra: int = 0) -> None:
        self._columns = [j for j, name in enumerate(joint.names) if name in used] or [0]
        self._marginals = [joint.marginals[joint.names[j]] for j in self._columns]
        self._discrete = [joint.names[j] in joint.discrete for j in self._columns]
        # The directions of u that move them.
        self.matters = np.abs(joint.root[self._columns]).max(axis=0) > 1e-9
        self._columns += range(joint.dimension, joint.dimension + extra)
        self.dimension = len(self._columns)
        physical = self.of(np.tile([[-2.0], [0], [1], [3]], joint.dimension + extra), "physical")
        differs = np.isfinite(physical).all() and not np.allclose(physical.T, [-2, 0, 1, 3])
        self.spaces: tuple[Space, ...] = ("normal", "physical") if differs else ("normal",)

    def of(self, z: np.ndarray, space: Space) -> np.ndarray:
        features = z[:, self._columns]
        for column, marginal, discrete in zip(features.T, self._marginals, self._discrete, strict=False):
            if space == "physical":
                column[:] = (marginal.from_normal_fast(column) - marginal.mean) / marginal.std
            elif discrete:
                column[:] = marginal.to_normal(marginal.from_normal(column))
        return features


@dataclass(frozen=True)
class Warp:
    """A rising map of the output. All but the logarithm keep zero, and so the sign of a safety margin."""

    kind: WarpKind
    scale: float

    @staticmethod
    def of(kind: WarpKind, y: np.ndarray) -> Warp:
        sizes = np.abs(y[y != 0]) if y.any() else np.ones(1)
        typical, largest = float(np.quantile(sizes, 0.8)), float(sizes.max())
        scales = {
            "none": largest,
            "log": math.copysign(typical, y[0]),
            "asinh": typical,
            "tight-asinh": typical / 8,
            "log-above": 1.2 * max(-y.min(), 0) + 0.5 * typical,
            "log-below": -1.2 * max(y.max(), 0) - 0.5 * typical,
        }
        return Warp(kind, max(scales[kind], 1e-100 * largest) if "asinh" in kind else scales[kind])

    def forward(self, y: np.ndarray) -> np.ndarray:
        ratio = y / self.scale
        if self.kind.startswith("log"):
            return math.copysign(1, self.scale) * (np.log(ratio) if self.kind == "log" else np.log1p(ratio))
        return ratio if self.kind == "none" else np.arcsinh(ratio)

    def backward(self, v: np.ndarray) -> np.ndarray:
        if self.kind == "none":
            return v * self.scale
        v = np.clip(v, -200, 200)
        if self.kind.startswith("log"):
            return self.scale * (np.exp if self.kind == "log" else np.expm1)(math.copysign(1, self.scale) * v)
        return self.scale * np.sinh(v)

    def log_slopes(self, y: np.ndarray) -> np.ndarray:
        ratio = y / self.scale
        if self.kind.startswith("log"):
            stretch = ratio + (self.kind != "log")
        else:
            stretch = np.ones(len(y)) if self.kind == "none" else np.hypot(1, ratio)
        return -np.log(stretch) - math.log(abs(self.scale))


@dataclass(frozen=True)
class Emulator:
    features: Features
    space: Space
    warp: Warp
    process: Process
    misfit: float  # comparable between forms

    def inputs(self, z: np.ndarray) -> np.ndarray:
        return self.features.of(z, self.space)

    def __call__(self, z: np.ndarray) -> np.ndarray:
        return self.warp.backward(self.process.mean(self.inputs(z)))


def _fit(
    features: Features,
    z: np.ndarray,
    y: np.ndarray,
    space: Space,
    kind: WarpKind,
    start: Settings,
    iterations: int,
) -> Emulator:
    warp = Warp.of(kind, y)
    process = fit_process(features.of(z, space), warp.forward(y), start, iterations)
    return Emulator(features, space, warp, process, process.misfit - warp.log_slopes(y).mean() * (len(y) - 1))


def refit(old: Emulator, z: np.ndarray, y: np.ndarray, iterations: int = 8) -> Emulator:
    """The same form on more runs."""
    return _fit(old.features, z, y, old.space, old.warp.kind, old.process.settings, iterations)


def choose_emulator(
    features: Features, z: np.ndarray, y: np.ndarray, warps: Sequence[WarpKind], old: Emulator | None = None
) -> Emulator:
    """The most probable form, found by changing one choice at a time. Plainer forms are tried first."""
    fresh = _fit(features, z, y, "normal", "none", default_settings(features.dimension, 1.0), 40)
    best = min([fresh, *([refit(old, z, y, 20)] if old else [])], key=lambda emulator: emulator.misfit)

    def offer(space: Space, kind: WarpKind, settings: Settings) -> None:
        nonlocal best
        tried = _fit(features, z, y, space, kind, settings, 25)
        best = tried if tried.misfit < best.misfit - 1 else best

    offer(best.space, best.warp.kind, default_settings(features.dimension, 5.0))
    for kind in [kind for kind in warps if kind != best.warp.kind]:
        offer(best.space, kind, best.process.settings)
    for space in [space for space in features.spaces if space != best.space]:
        for kind in dict.fromkeys(["none", best.warp.kind]):
            offer(space, kind, best.process.settings)
    # From long lengths, a wavy input passes for noise.
    short = default_settings(features.dimension, 0.5)
    offer(features.spaces[-1], best.warp.kind, replace(short, kernel="gaussian"))
    for kernel in [kernel for kernel in KERNELS if kernel != best.process.settings.kernel]:
        # A smoother kernel describes the same function with shorter lengths.
        logs, step = best.process.settings.logs.copy(), 0.7 if kernel == "matern32" else -1.0
        logs[:-3] += step
        offer(best.space, best.warp.kind, replace(best.process.settings, kernel=kernel, logs=logs))
    return best
