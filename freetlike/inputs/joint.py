"""The joint model: marginals on a Gaussian copula (Chang, Tung & Yang 1994).

Three spaces appear throughout: u is independent standard normal, z = u·S is correlated standard normal, and
x holds the physical values. S is the symmetric root of the copula, so no result depends on the variables' order.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from freetlike.errors import InputError, Notice
from freetlike.inputs.dependence.copula import Copula, fit_copula
from freetlike.inputs.dependence.repair import factor
from freetlike.inputs.dependence.targets import Target, read_target
from freetlike.inputs.marginals.marginal import Discrete, Marginal
from freetlike.inputs.variables import Input, build_input
from freetlike.study.schema import Case

Columns = dict[str, np.ndarray]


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
        """Of z, exactly as `correlated` makes it."""
        return self.root @ self.root.T

    @cached_property
    def inverse_root(self) -> np.ndarray:
        """Takes z to u; a direction that a singular copula ignores gets 0."""
        return np.linalg.pinv(self.root, rcond=1e-3, hermitian=True)

    def correlated(self, u: np.ndarray) -> np.ndarray:
        """z for each row of u."""
        return u if self.independent else (self.root @ u.T).T

    def physical(self, z: np.ndarray) -> np.ndarray:
        """x for each row of z."""
        x = np.empty(z.shape, order="F")
        for j, marginal in enumerate(self.marginals.values()):
            x[:, j] = marginal.from_normal_fast(z[:, j])
        return x

    def normal_scores(self, x: np.ndarray) -> np.ndarray:
        """z for each row of x."""
        return np.column_stack([m.to_normal(x[:, j]) for j, m in enumerate(self.marginals.values())])

    def columns(self, x: np.ndarray) -> Columns:
        """Every variable by name, constants too, for the rows of x."""
        random = dict(zip(self.marginals, x.T, strict=True))
        return {
            name: random[name] if name in random else np.broadcast_to(self.constants[name], len(x))
            for name in self.inputs
        }

    def at(self, u: np.ndarray) -> Columns:
        return self.columns(self.physical(self.correlated(u)))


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
