"""Error of pier scour's mean and std from 64 runs, rms over seeds, against OpenTURNS's LHS."""

import sys

import numpy as np
import scour

from freetlike.sampling.sample import draw_sample
from freetlike.study.schema import Sampling


def main(seeds: int) -> None:
    joint, truth = scour.joint(), scour.exact_moments()

    def errors(samples: list[np.ndarray]) -> np.ndarray:
        depths = np.array([scour.depth(*x.T) for x in samples])
        return np.sqrt(np.mean((np.array([depths.mean(1), depths.std(1, ddof=1)]).T - truth) ** 2, axis=0))

    peer = errors([scour.openturns_lhs(64, seed) for seed in range(seeds)])
    print(f"Truth: mean {truth[0]:.5f}, std {truth[1]:.5f}. {seeds} seeds.\n")
    print("| Sample | Error of the mean | Error of the std |\n|---|---|---|")
    print(f"| OpenTURNS LHS | {peer[0]:.1e} | {peer[1]:.1e} |")
    for method in ("lhs-mean", "lhs-median"):
        spec = Sampling(method=method, size=64)
        ours = errors([draw_sample(joint, spec, np.random.default_rng(seed)).values for seed in range(seeds)])
        cells = " | ".join(
            f"{own:.1e} ({other / own:.1f}× better)" for own, other in zip(ours, peer, strict=True)
        )
        print(f"| {method}, annealed | {cells} |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
