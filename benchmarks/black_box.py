"""`auto` on problems hidden in a function: how close it comes, and how far its interval and `reliable` hold.

python benchmarks/black_box.py {public,structures} RUNS SEEDS [--only NAME ...] [--pystra PYTHON]

The function is vectorised, for speed: below 1,500 calls `auto` treats it as it does a slow model, except that four
calls go to testing it. RUNS includes those and the sample. PYTHON is that of a venv with `pystra[al]==2.0.0`.
"""

import argparse
import json
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from problems import PROBLEMS, Problem
from structures import STRUCTURES, Structure

import freetlike

SAMPLE = 32
HERE = Path(__file__).resolve().parent
SETS: dict[str, dict[str, Problem] | dict[str, Structure]] = {
    "public": {problem.name: problem for problem in PROBLEMS},
    "structures": STRUCTURES,
}
MODEL = """\
import numpy as np
from black_box import SETS

problem = (SETS["public"] | SETS["structures"])[{name!r}]

def g(**x):
    table = np.column_stack([x[f"x{{i + 1}}"] for i in range(len(x))])
    with open({log!r}, "a") as log:
        print(len(table), file=log)
    return problem(table)
"""


@dataclass(frozen=True)
class Score:
    ratio: float  # Pf over the truth
    runs: int
    seconds: float  # of CPU
    covered: bool = False
    reliable: bool = False

    def within(self, error: float) -> bool:
        return abs(self.ratio - 1) <= error


def ours(problem: Problem | Structure, runs: int, seed: int) -> Score:
    """The function counts its own calls, and shows freetlike none of its modes."""
    keys = ("distribution", "mean", "std")
    with tempfile.TemporaryDirectory() as folder:
        file, log = Path(folder, "model.py"), Path(folder, "calls.log")
        file.write_text(MODEL.format(name=problem.name, log=str(log)))
        model = {"python": f"{file}:g", "vectorized": True}
        study = {
            "variables": {
                f"x{i + 1}": dict(zip(keys, m, strict=True)) for i, m in enumerate(problem.marginals)
            },
            "model": model | ({"failed_runs": "accident"} if getattr(problem, "crashes", 0) else {}),
            "sampling": {"size": SAMPLE},
            "limit_states": {"main": {"failure": "g < 0", "max_calls": runs - SAMPLE}},
        }
        start = time.process_time()
        found = freetlike.run(study, seed=seed).cases["base"].limit_states["main"]
        seconds, spent = time.process_time() - start, sum(map(int, log.read_text().split()))
    low, high = found.interval or (0, 0)
    return Score((found.pf or 0) / problem.pf, spent, seconds, low <= problem.pf <= high, found.reliable)


def pystra(python: str, problem: Problem | Structure, runs: int, seed: int) -> Score:
    command = [python, str(HERE / "pystra_kriging.py"), problem.name, str(runs), str(seed)]
    found = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    return Score(found["pf"] / problem.pf, found["runs"], found["seconds"])


def cells(scores: list[Score]) -> list[str]:
    ratios = sorted(score.ratio for score in scores)
    return [
        "–".join(dict.fromkeys([f"{ratios[0]:.2f}", f"{ratios[-1]:.2f}"])),
        f"{statistics.median(score.runs for score in scores):,.0f}",
        f"{statistics.median(score.seconds for score in scores):.0f} s",
    ]


def shares(scores: list[Score]) -> dict[str, str]:
    def share(flags: Iterable[bool]) -> str:
        return f"{statistics.fmean(flags):.0%}"

    return {
        "Within 10%": share(s.within(0.1) for s in scores),
        "Within 20%": share(s.within(0.2) for s in scores),
        "Interval holds the truth": share(s.covered for s in scores),
        "Marked reliable": share(s.reliable for s in scores),
        "Reliable, yet off by over 2×": str(
            sum(s.reliable and not 0.5 <= s.ratio <= 2 for s in scores) or "none"
        ),
        "Longest time": f"{max(s.seconds for s in scores):.0f} s",
    }


def row(*texts: object) -> None:
    print(f"| {' | '.join(map(str, texts))} |", flush=True)


def head(*titles: str) -> None:
    row(*titles)
    print("|---" * len(titles) + "|")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("set", choices=SETS)
    parser.add_argument("runs", type=int)
    parser.add_argument("seeds", type=int)
    parser.add_argument("--only", nargs="+", metavar="NAME")
    parser.add_argument("--pystra", metavar="PYTHON")
    options = parser.parse_args()
    problems, seeds = SETS[options.set], range(options.seeds)
    if options.pystra and problems is not STRUCTURES:
        parser.error("--pystra is for the structures")
    if unknown := set(options.only or []) - set(problems):
        parser.error(f"no {', '.join(sorted(unknown))} among {', '.join(problems)}")
    titles = ["Problem", "Inputs", "Pf", "Reliable", "freetlike", "Runs", "Time"]
    head(*titles, *(["Pystra", "Runs", "Time"] if options.pystra else []))
    own: list[Score] = []
    peers: list[Score] = []
    for problem in (problems[name] for name in options.only or problems):
        found = [ours(problem, options.runs, seed) for seed in seeds]
        peer = [pystra(options.pystra, problem, options.runs, seed) for seed in seeds if options.pystra]
        reliable = f"{sum(score.reliable for score in found)} of {len(found)}"
        facts = problem.name, len(problem.marginals), f"{problem.pf:.2e}", reliable
        row(*facts, *cells(found), *(cells(peer) if peer else []))
        own += found
        peers += peer
    print()
    head("Problems", "Runs allowed", "Seeds", *shares(own))
    row(options.set, f"{options.runs:,}", options.seeds, *shares(own).values())
    if peers:
        print()
        for name, scores in (("freetlike", own), ("Pystra", peers)):
            close, seconds = sum(s.within(0.1) for s in scores), sum(s.seconds for s in scores)
            print(f"{name}: {close} of {len(scores)} within 10%, in {seconds:.0f} s.")


if __name__ == "__main__":
    main()
