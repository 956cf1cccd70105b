"""The mixed pier-scour case, for freetlike and for OpenTURNS."""

from pathlib import Path
from typing import Any

from freetlike.inputs.building import build_joint
from freetlike.inputs.joint import JointModel
from freetlike.study.loading import load_study

FORMULA = "2.02 * lambda * y * (b / y)^0.98 * F^0.21 * sigma^-0.24"
STUDY: dict[str, Any] = {
    "variables": {
        "lambda": {"distribution": "lognormal", "mean": 1.0, "cov": 0.18},
        "y": {"distribution": "gamma", "mean": 4.25, "cov": 0.20},
        "F": {"distribution": "weibull", "mean": 0.537, "cov": 0.38},
        "sigma": {"distribution": "lognormal", "mean": 4.0, "cov": 0.20},
        "b": 2.0,
    },
    "correlation": {
        "measure": "pearson",
        "pairs": [["y", "F", -0.33], ["y", "sigma", -0.79], ["F", "sigma", 0.29]],
    },
    "model": {"formulas": {"Ds": FORMULA}},
}


def joint() -> JointModel:
    return build_joint(load_study(STUDY).cases["base"], Path())


def depth(lambda_: Any, y: Any, F: Any, sigma: Any, b: Any = 2.0) -> Any:
    return 2.02 * lambda_ * y * (b / y) ** 0.98 * F**0.21 * sigma**-0.24


def _quadrature() -> tuple[dict[str, Any], Any]:
    """The inputs and the weights of a product Gauss–Hermite rule."""
    import numpy as np

    nodes, weights = np.polynomial.hermite_e.hermegauss(20)
    grid = np.indices((20,) * 4).reshape(4, -1).T
    return joint().to_physical(nodes[grid]), (weights / weights.sum())[grid].prod(axis=1)


def exact_moments() -> tuple[float, float]:
    """Mean and std of the depth."""
    inputs, weight = _quadrature()
    values = depth(*inputs.values())
    mean = weight @ values
    return float(mean), float((weight @ (values - mean) ** 2) ** 0.5)


def exact_exceedance(limit: float) -> float:
    """P(Ds > limit). The independent factor λ is integrated in closed form, which leaves a smooth integrand."""
    from structures import distribution, lognormal

    inputs, weight = _quadrature()
    factor = STUDY["variables"]["lambda"]
    needed = limit / depth(1.0, inputs["y"], inputs["F"], inputs["sigma"])
    return float(weight @ distribution(*lognormal(factor["mean"], factor["cov"])).sf(needed))


def openturns_inputs() -> Any:
    """The same marginals on the same copula."""
    import openturns as ot

    marginals = [
        ot.LogNormalMuSigma(1.0, 0.18).getDistribution(),
        ot.GammaMuSigma(4.25, 0.85).getDistribution(),
        ot.WeibullMinMuSigma(0.537, 0.537 * 0.38).getDistribution(),
        ot.LogNormalMuSigma(4.0, 0.8).getDistribution(),
    ]
    normal = joint().copula.normal
    return ot.JointDistribution(marginals, ot.NormalCopula(ot.CorrelationMatrix(4, normal.ravel().tolist())))


def openturns_lhs(size: int, seed: int) -> Any:
    """An independent LHS taken through the copula, as OpenTURNS's LHS needs independent inputs."""
    import numpy as np
    import openturns as ot

    ot.RandomGenerator.SetSeed(seed)
    standard = ot.LHSExperiment(ot.Normal(4), size, True, True).generate()
    return np.array(openturns_inputs().getInverseIsoProbabilisticTransformation()(standard))
