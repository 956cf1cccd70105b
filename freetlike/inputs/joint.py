"""The joint model: marginals on a Gaussian copula (Chang, Tung & Yang 1994).

Methods see it through `to_physical` and `to_standard` alone, as a map between independent standard normals, u, and
the variables. On the way lie each variable's own normal score, z = u·S, which a surrogate takes for its inputs, and
x, the table of random values that a sample holds. S is the symmetric root of the copula, so no result depends on
the variables' order.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from freetlike.errors import InputError, Notice
from freetlike.formula import Value, Values
from freetlike.inputs.dependence.copula import Copula, fit_copula
from freetlike.inputs.dependence.repair import factor
from freetlike.inputs.dependence.targets import Target, read_target
from freetlike.inputs.marginals.marginal import Discrete, Marginal
from freetlike.inputs.variables import Input, build_input
from freetlike.study.schema import Case

Columns = dict[str, Value]  # by name, each with an entry for every run
_WITHIN_REASON = 10.0  # a normal score beyond which a run would only distort a surrogate


@dataclass(frozen=True)
class JointModel:
    inputs: dict[str, Input]  # in the study's order, constants too
    marginals: dict[str, Marginal]  # the random ones
    constants: dict[str, float]
    target: Target
    copula: Copula
    study_notices: tuple[Notice, ...] = ()

    @property
    def names(self) -> list[str]:
        return list(self.marginals)

    @property
    def dimension(self) -> int:
        return len(self.marginals)

    @property
    def notices(self) -> list[Notice]:
        own = [notice for variable in self.inputs.values() for notice in variable.notices]
        return [*self.study_notices, *own, *self.target.notices, *self.copula.notices]

    @cached_property
    def independent(self) -> bool:
        return np.count_nonzero(self.copula.normal) == self.dimension

    @cached_property
    def discrete(self) -> list[str]:
        return [name for name, marginal in self.marginals.items() if isinstance(marginal, Discrete)]

    @cached_property
    def root(self) -> np.ndarray:
        return factor(self.copula.normal)

    @cached_property
    def covariance(self) -> np.ndarray:
        """Of z, exactly as `scores` makes it."""
        return self.root @ self.root.T

    @cached_property
    def inverse_root(self) -> np.ndarray:
        """Takes z to u; a direction that a singular copula ignores gets 0."""
        return np.linalg.pinv(self.root, rcond=1e-3, hermitian=True)

    def to_physical(self, u: np.ndarray) -> Columns:
        """Every variable by name, constants too, for the rows of u."""
        return self.columns(self.physical(self.scores(u)))

    def to_standard(self, values: Values) -> np.ndarray:
        """u for each run of the variables."""
        z = self.scores_of(values)
        return z if self.independent else z @ self.inverse_root

    def scores(self, u: np.ndarray) -> np.ndarray:
        """z for each row of u."""
        return u if self.independent else (self.root @ u.T).T

    def scores_of(self, values: Values) -> np.ndarray:
        """z for each run of the variables."""
        return np.column_stack([m.to_normal(values[name]) for name, m in self.marginals.items()])

    def values_at(self, z: np.ndarray, names: Collection[str]) -> Columns:
        """Those of the names that are variables, for each row of z."""
        random = {
            n: m.from_normal_fast(z[:, j]) for j, (n, m) in enumerate(self.marginals.items()) if n in names
        }
        return {name: np.float64(c) for name, c in self.constants.items() if name in names} | random

    def score_columns(self, names: Collection[str]) -> list[int]:
        """The columns of z that those variables depend on."""
        return [j for j, name in enumerate(self.marginals) if name in names]

    def directions(self, names: Collection[str]) -> np.ndarray:
        """Which directions of u move those variables."""
        columns = self.score_columns(names)
        if self.independent:
            return np.isin(np.arange(self.dimension), columns)
        return (np.abs(self.root[columns]) > 1e-9).any(axis=0)

    def reaches(self, name: str, value: Value) -> np.ndarray:
        """For each run of another model: whether this one gives the variable such a value, within reason."""
        if (marginal := self.marginals.get(name)) is None:
            return np.ones(len(value), bool)
        z = marginal.to_normal(value)
        return (np.abs(z) < _WITHIN_REASON) & np.isclose(marginal.from_normal(z), value, rtol=1e-6, atol=0)

    def importance(self, gradient: np.ndarray) -> dict[str, float]:
        """Each variable's part in a gradient by u, as a unit vector: Der Kiureghian's γ."""
        by_score = gradient if self.independent else gradient @ self.inverse_root
        return dict(zip(self.names, (by_score / (np.linalg.norm(by_score) or 1)).tolist(), strict=True))

    def physical(self, z: np.ndarray) -> np.ndarray:
        """x for each row of z."""
        x = np.empty(z.shape, order="F")
        for j, marginal in enumerate(self.marginals.values()):
            x[:, j] = marginal.from_normal_fast(z[:, j])
        return x

    def columns(self, x: np.ndarray) -> Columns:
        """Every variable by name, constants too, for the rows of x."""
        random = dict(zip(self.marginals, x.T, strict=True))
        return {
            name: random[name] if name in random else np.broadcast_to(self.constants[name], len(x))
            for name in self.inputs
        }


def build_joint(case: Case, folder: Path) -> JointModel:
    inputs = {name: build_input(name, spec, folder) for name, spec in case.variables.items()}
    marginals = {name: v.marginal for name, v in inputs.items() if isinstance(v.marginal, Marginal)}
    constants = {name: v.mean for name, v in inputs.items() if name not in marginals}
    if not marginals:
        raise InputError(
            "every variable is a constant. Give at least one a distribution and a spread.", "variables"
        )
    target = read_target(case.correlation, list(marginals), constants, folder)
    return JointModel(
        inputs, marginals, constants, target, fit_copula(marginals, target), tuple(case.notices)
    )
