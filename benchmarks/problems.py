"""Twelve reliability problems with known Pf; failure is g < 0.

They come from the TNO black-box reliability challenge (Rózsás & Slobbe 2019), and the four-branch system from
the otbenchmark collection (Baudin and others). Pf is by closed form, quadrature or conditional quasi-Monte Carlo.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from freetlike import formula

Marginal = tuple[str, float, float]  # family, mean, std
UNIT: Marginal = ("normal", 0, 1)


@dataclass
class Problem:
    name: str
    pf: float
    marginals: list[Marginal]
    g: str
    calls: int = 0

    @cached_property
    def _tree(self) -> formula.Node:
        return formula.parse(self.g)

    def __call__(self, x: Any) -> np.ndarray:
        x = np.atleast_2d(np.asarray(x, float))
        self.calls += len(x)
        return formula.evaluate(self._tree, {f"x{i + 1}": column for i, column in enumerate(x.T)})

    def openturns(self) -> tuple[Any, Any]:
        """The inputs and the failure event."""
        import openturns as ot

        makers = {
            "normal": ot.Normal,
            "lognormal": lambda m, s: ot.LogNormalMuSigma(m, s).getDistribution(),
            "gumbel_max": lambda m, s: ot.GumbelMuSigma(m, s).getDistribution(),
            "uniform": lambda m, s: ot.Uniform(m - s * 3**0.5, m + s * 3**0.5),
            "exponential": lambda m, s: ot.Exponential(1 / s, m - s),
        }
        inputs = ot.JointDistribution([makers[family](float(m), float(s)) for family, m, s in self.marginals])
        g = ot.PythonFunction(len(self.marginals), 1, func_sample=lambda x: self(x)[:, None])
        return inputs, ot.ThresholdEvent(ot.CompositeRandomVector(g, ot.RandomVector(inputs)), ot.Less(), 0.0)


def _sum(count: int) -> str:
    return " + ".join(f"x{i + 1}" for i in range(count))


PROBLEMS = [
    Problem("RP8", 7.89868e-4, [("lognormal", 120, 12)] * 4 + [("lognormal", 50, 10), ("lognormal", 40, 8)],
            "x1 + 2*x2 + 2*x3 + x4 - 5*x5 - 5*x6"),
    Problem("RP14", 7.72883e-4,
            [("uniform", 75, 10 / 12**0.5), ("normal", 39, 0.1), ("gumbel_max", 1500, 350), ("normal", 400, 0.1),
             ("normal", 250000, 35000)],
            "x1 - 32 / (pi * x2^3) * sqrt(x3^2 * x4^2 / 16 + x5^2)"),
    Problem("RP22", 4.20731e-3, [UNIT] * 2, "2.5 - (x1 + x2) / sqrt(2) + 0.1 * (x1 - x2)^2"),
    Problem("RP25", 4.14857e-5, [UNIT] * 2, "max(x1^2 - 8*x2 + 16, -16*x1 + x2 + 32)"),
    Problem("RP28", 1.45329e-7, [("normal", 78064, 11710), ("normal", 0.0104, 0.00156)], "x1 * x2 - 146.14"),
    Problem("RP31", 3.22668e-3, [UNIT] * 2, "2 - x2 + 256 * x1^4"),
    Problem("RP53", 3.13205e-2, [("normal", 1.5, 1), ("normal", 2.5, 1)],
            "sin(5 * x1 / 2) + 2 - (x1^2 + 4) * (x2 - 1) / 20"),
    Problem("RP54", 9.90603e-4, [("exponential", 1, 1)] * 20, f"{_sum(20)} - 8.951"),
    Problem("RP107", 2.86652e-7, [UNIT] * 10, f"5 * sqrt(10) - ({_sum(10)})"),
    Problem("RP110", 3.19579e-5, [UNIT] * 2,
            "min(0.85 - 0.1*x1 if x1 <= 3.5 else 4 - x1, 2.3 - x2 if x2 <= 2 else 0.5 - 0.1*x2)"),
    Problem("RP111", 8.03509e-7, [UNIT] * 2, "12.5 - abs(x1 * x2)"),
    Problem("Four-branch", 2.2228e-3, [UNIT] * 2,
            "min(3 + 0.1*(x1 - x2)^2 - abs(x1 + x2) / sqrt(2), 7 / sqrt(2) - abs(x1 - x2))"),
]  # fmt: skip
