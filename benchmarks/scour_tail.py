"""P(Ds > 5.5) of pier scour as a per-run function, from 32 runs and at most 68 more.

python benchmarks/scour_tail.py [SEEDS]
"""

import sys
from pathlib import Path

import scour

import freetlike

DEPTH, SAMPLE, FURTHER = 5.5, 32, 68


def main(seeds: int = 10) -> None:
    study = scour.STUDY | {
        "model": {"python": f"{Path(__file__).resolve().with_name('per_run_models.py')}:scour_depth"},
        "limit_states": {"main": {"failure": f"scour_depth > {DEPTH}", "max_calls": FURTHER}},
    }
    found = [
        freetlike.run(study, size=SAMPLE, seed=seed).cases["base"].limit_states["main"]
        for seed in range(seeds)
    ]
    truth = scour.exact_exceedance(DEPTH)
    error, runs = max(abs((f.pf or 0) / truth - 1) for f in found), [SAMPLE + f.calls for f in found]
    print(
        f"Truth {truth:.3e}. Over {seeds} seeds: within {error:.1%}, after {min(runs)} to {max(runs)} runs;",
        end=" ",
    )
    print(f"{sum(f.reliable for f in found)} marked reliable.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
