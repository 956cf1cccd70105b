"""The seven-case accuracy study of Chang, Tung & Yang (1994), beside the paper's Tables 3, 5 and 7.

Each of the paper's estimates averages an antithetic pair of samples, so Monte Carlo here gets twice the runs too.
"""

from pathlib import Path

import numpy as np

from freetlike.inputs.building import build_joint
from freetlike.inputs.joint import JointModel
from freetlike.sampling.sample import draw_sample
from freetlike.study.loading import load_study
from freetlike.study.schema import Sampling

MEANS, STDS = (7.25, 7.67, 6.92), (2.73, 2.60, 2.82)
MIXES = [
    ("normal",) * 3,
    ("uniform",) * 3,
    ("lognormal",) * 3,
    ("gamma",) * 3,
    ("normal", "uniform", "lognormal"),
    ("normal", "lognormal", "gamma"),
    ("lognormal", "gamma", "gumbel_max"),
]
# Correlations, runs, repeats, and the paper's rms error in % for each pair and case.
SETTINGS = [
    ((0.45, 0.30, 0.42), 50, 100, [[16.18, 15.89, 19.41, 16.95, 17.55, 17.09, 16.86],
                                   [32.25, 31.35, 32.83, 36.00, 27.98, 27.65, 35.44],
                                   [19.67, 21.43, 21.23, 20.08, 18.10, 21.08, 21.34]]),
    ((0.45, 0.30, 0.42), 500, 10, [[5.58, 3.41, 6.75, 7.71, 6.61, 4.37, 6.14],
                                   [7.91, 8.24, 11.14, 13.00, 10.08, 6.66, 7.58],
                                   [2.83, 4.19, 6.13, 6.93, 4.54, 4.12, 6.76]]),
    ((0.80, -0.30, -0.42), 500, 10, [[1.11, 1.59, 1.78, 0.86, 0.93, 1.12, 1.40],
                                     [10.06, 8.52, 7.19, 6.06, 6.53, 9.33, 9.20],
                                     [5.88, 5.06, 4.84, 5.30, 4.11, 5.87, 5.06]]),
]  # fmt: skip


def model(mix: tuple[str, ...], rhos: tuple[float, ...]) -> JointModel:
    variables = {
        n: {"distribution": d, "mean": m, "std": s}
        for n, d, m, s in zip("ABC", mix, MEANS, STDS, strict=True)
    }
    pairs = [[*names, rho] for names, rho in zip(("AB", "AC", "BC"), rhos, strict=True)]
    study = load_study({"variables": variables, "correlation": {"measure": "pearson", "pairs": pairs}})
    return build_joint(study.cases["base"], Path())


def rms(errors: object) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))


def main() -> None:
    print("Errors in %, over the three pairs or variables. MC is Monte Carlo; LHS is lhs-mean, annealed.\n")
    print(
        "| ρ | Runs | Case | ρ rms, paper | ρ rms, MC | ρ mean abs, MC | ρ bias, MC | KS rejections, MC |",
        end="",
    )
    print(" Mean rms, MC | Std rms, MC | ρ rms, LHS | Std rms, LHS |\n" + "|---" * 12 + "|")
    rng = np.random.default_rng(0)
    for rhos, size, repeats, paper in SETTINGS:
        for case, mix in enumerate(MIXES):
            joint, found = model(mix, rhos), []
            for spec, count in (
                (Sampling(method="monte-carlo", size=2 * size), repeats),
                (Sampling(size=size), 10),
            ):
                samples = [draw_sample(joint, spec, rng) for _ in range(count)]
                rho = 100 * (1 - np.array([s.achieved[np.triu_indices(3, 1)] for s in samples]) / rhos)
                mean = 100 * (1 - np.array([s.values.mean(axis=0) for s in samples]) / MEANS)
                std = 100 * (1 - np.array([s.values.std(axis=0, ddof=1) for s in samples]) / STDS)
                found.append(
                    (rho, mean, std, [p < 0.05 for s in samples for _, p in s.goodness_of_fit.values()])
                )
            (rho, mean, std, rejected), (lhs_rho, _, lhs_std, _) = found
            print(
                f"| {', '.join(map(str, rhos))} | {size} | {case + 1} | {rms(np.array(paper)[:, case]):.1f} "
                f"| {rms(rho):.1f} | {np.abs(rho).mean():.1f} | {rho.mean():+.1f} | {sum(rejected)} of {len(rejected)} "
                f"| {rms(mean):.1f} | {rms(std):.1f} | {rms(lhs_rho):.1g} | {rms(lhs_std):.1g} |"
            )


if __name__ == "__main__":
    main()
