"""LHS-mean against LHS-median: the error of one variable's mean and std (Vořechovský & Novák 2009)."""

import numpy as np

from freetlike.inputs.marginals.families import by_moments
from freetlike.inputs.marginals.marginal import Continuous
from freetlike.sampling.designs.strata import stratify


def main() -> None:
    print("| Variable | Runs | Mean, LHS-median | Mean, LHS-mean | Std, LHS-median | Std, LHS-mean |")
    print("|---" * 6 + "|")
    for family, cov in (("normal", 0.3), ("exponential", 1.0), ("lognormal", 2.0)):
        marginal = Continuous(by_moments(family, 1.0, cov))
        for size in (8, 64, 512):
            both = [stratify(marginal, size, m, np.random.default_rng(0)) for m in ("lhs-median", "lhs-mean")]
            errors = [x.mean() - 1 for x in both] + [x.std() / cov - 1 for x in both]
            cells = " | ".join("0" if abs(error) < 1e-12 else f"{100 * error:+.2g}%" for error in errors)
            print(f"| {family}, CoV {cov:g} | {size} | {cells} |")


if __name__ == "__main__":
    main()
