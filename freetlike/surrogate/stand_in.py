"""All of a model's responses without a run: a process for each output, and the study's formulas on top of them."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from freetlike.inputs.joint import Columns, JointModel
from freetlike.response.model import Model
from freetlike.sampling.designs.points import SobolStream
from freetlike.surrogate.emulator import Emulator, Features, WarpKind, choose_emulator, refit
from freetlike.surrogate.process import Errors, squared_distances

FEWEST_RUNS = 8
POOR_FIT = 0.9  # of Q²
ALTERNATIVES = 60
_ANCHORS = 384
_RUNS_TO_CHOOSE = 120  # the form of a process, plus five for each input


class StandIn:
    """Fitted to runs that have a value. Its methods take z, and give a column for each version of a response."""

    def __init__(self, joint: JointModel, model: Model, z: np.ndarray, runs: Columns, seed: int) -> None:
        self._joint, self._model, self._seed = joint, model, seed
        self.z, self.runs = z, runs
        self._emulators: dict[str, Emulator] = {}
        self._constants: dict[str, float] = {}
        # The mean absolute and rms error that other runs reveal.
        self.missed: dict[str, tuple[float, float]] = {}
        for name in model.outputs or model.formulas:
            y = self.runs[name]
            if np.ptp(y) <= 1e-14 * np.abs(y).max():
                self._constants[name] = y[0]
                continue
            warps: list[WarpKind] = ["none", "log"] if (y > 0).all() or (y < 0).all() else ["none"]
            features = Features(joint, model.sources([name]))
            some = slice(_RUNS_TO_CHOOSE + 5 * features.dimension)
            chosen = choose_emulator(features, self.z[some], y[some], warps)
            self._emulators[name] = refit(chosen, self.z, y, 15) if len(y) > some.stop else chosen

    @cached_property
    def left_out(self) -> Columns:
        """Each run's responses as predicted from the other runs."""
        outputs = {
            name: e.warp.backward(e.process.y - e.process.left_out()[0])[:, None]
            for name, e in self._emulators.items()
        }
        return {name: y[:, 0] for name, y in self._complete(self.z, outputs, 1).items()}

    def q2(self, name: str) -> float:
        """The share of the variance that those predictions explain, less `missed`. NaN for a constant."""
        y = self.runs[name]
        if not (scale := np.ptp(y)) or name in self._constants:
            # A formula can vary where no run has been, and is as good as the outputs that it reads.
            return min(
                (self.q2(source) for source in self._model.sources([name]) & set(self._emulators)),
                default=np.nan,
            )
        errors = np.nan_to_num((self.left_out[name] - y) / scale, nan=1).clip(-1e6, 1e6)
        missed = min(self.missed.get(name, (0.0, 0.0))[1] / scale, 1e6)
        return float(1 - (np.mean(errors**2) + missed**2) / np.var(y / scale))

    @cached_property
    def blind(self) -> list[str]:
        """Inputs that the model reads, but that had the same value in every run."""
        used = self._model.sources(self._model.outputs or self._model.formulas)
        return [
            name
            for name, z in zip(self._joint.names, self.z.T, strict=True)
            if name in used and not np.ptp(z)
        ]

    def confront(self, z: np.ndarray, runs: Columns) -> None:
        """Set `missed` from other runs, wherever they lie. Each stands for the inputs that are nearest to it."""
        features = Features(self._joint, self._model.sources(self._model.responses))
        points = self._joint.correlated(
            SobolStream(self._joint.dimension, np.random.default_rng(self._seed)).normal(2**14)
        )
        places = features.of(np.vstack([self.z, z]), "normal")
        nearest = [
            squared_distances(part, places).argmin(axis=1)
            for part in np.split(features.of(points, "normal"), 32)
        ]
        weights = np.bincount(np.concatenate(nearest), minlength=len(places))[len(self.z) :] / len(points)
        for name, predicted in self.best(z).items():
            errors = np.abs(np.nan_to_num(predicted[:, 0] - runs[name], posinf=0, neginf=0))
            scale = errors.max() or 1.0
            self.missed[name] = (
                float(weights @ errors),
                float(scale * np.sqrt(weights @ (errors / scale) ** 2)),
            )

    def best(self, z: np.ndarray) -> Columns:
        return self._complete(z, {name: e(z)[:, None] for name, e in self._emulators.items()}, 1)

    def plausible(self, z: np.ndarray) -> Columns:
        """The best version first, then others that agree with the runs as well as it does."""
        outputs = {}
        for name, emulator in self._emulators.items():
            x = emulator.inputs(z)
            versions = np.column_stack([np.zeros(len(z)), self._errors[name](x)])
            outputs[name] = emulator.warp.backward(versions + emulator.process.mean(x)[:, None])
        return self._complete(z, outputs, 1 + ALTERNATIVES)

    @cached_property
    def _errors(self) -> dict[str, Errors]:
        rng = np.random.default_rng(self._seed)
        u = SobolStream(self._joint.dimension, rng).normal(_ANCHORS)
        z = self._joint.correlated(u * (1 + 0.6 / np.sqrt(self._joint.dimension)))  # errors grow in the tails
        return {
            name: Errors(e.process, e.inputs(z), ALTERNATIVES, rng) for name, e in self._emulators.items()
        }

    def _complete(self, z: np.ndarray, outputs: Columns, versions: int) -> Columns:
        outputs = outputs | {name: np.full((len(z), versions), c) for name, c in self._constants.items()}
        if formulas := [name for name in self._model.formulas if name not in outputs]:
            needed = set().union(*(self._model.formulas[name].names for name in formulas))
            inputs = self._joint.columns(self._joint.physical(z))
            values = {name: np.repeat(x, versions) for name, x in inputs.items() if name in needed}
            values |= {name: y.ravel() for name, y in outputs.items()}
            derived = self._model.derive(values, formulas, len(z) * versions)
            outputs |= {name: y.reshape(len(z), versions) for name, y in derived.items()}
        return outputs
