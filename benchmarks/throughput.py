"""Sampling speed against OpenTURNS, start-up time against numpy, and the memory of ten million samples."""

import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import scour

LARGE_RUN = """
import json, sys, freetlike
print(freetlike.run(json.loads(sys.argv[1])).cases["base"].limit_states["a"].calls)
"""


def paired(ours: Callable[[], object], theirs: Callable[[], object], repeats: int) -> tuple[float, float]:
    """Median seconds of each, run in turn after one warm-up."""
    times = []
    for _ in range(repeats + 1):
        marks = [time.perf_counter()]
        for work in (ours, theirs):
            work()
            marks.append(time.perf_counter())
        times.append((marks[1] - marks[0], marks[2] - marks[1]))
    return statistics.median(t[0] for t in times[1:]), statistics.median(t[1] for t in times[1:])


def million() -> None:
    import numpy as np

    from freetlike.sampling.designs.points import block_sizes, random_normal

    joint, rng = scour.joint(), np.random.default_rng(0)  # afresh, so that building the tables is timed too
    for size in block_sizes(10**6, joint.dimension):
        joint.to_physical(random_normal(size, joint.dimension, rng))


def peak_memory() -> tuple[int, float]:
    state = {"failure": "Ds > 5.5", "methods": ["monte-carlo"], "max_calls": 10**7}
    study = json.dumps({**scour.STUDY, "limit_states": {"a": state}})
    with subprocess.Popen([sys.executable, "-c", LARGE_RUN, study], stdout=subprocess.PIPE) as child:
        calls = int(child.stdout.read())
        return calls, os.wait4(child.pid, 0)[2].ru_maxrss / 1024


def command(*words: object) -> Callable[[], object]:
    return lambda: subprocess.run([str(word) for word in words], check=True, capture_output=True)


def main() -> None:
    calls, megabytes = peak_memory()
    inputs = scour.openturns_inputs()
    ours, theirs = paired(million, lambda: inputs.getSample(10**6), 5)
    print("| Task | freetlike | Peer | Ratio |\n|---|---|---|---|")
    print(
        f"| A million pier-scour samples | {ours:.3f} s | OpenTURNS {theirs:.2f} s | {theirs / ours:.0f}× |"
    )
    program = Path(sys.executable).with_name("freetlike")
    ours, theirs = paired(command(program, "--help"), command(sys.executable, "-c", "import numpy"), 11)
    print(f"| `freetlike --help` | {ours:.3f} s | `import numpy` {theirs:.3f} s | {theirs / ours:.1f}× |")
    print(f"| Peak memory of a run with {calls:,} Monte Carlo samples | {megabytes:.0f} MB | | |")


if __name__ == "__main__":
    main()
