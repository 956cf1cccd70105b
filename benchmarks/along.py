"""Pf along an axis: the CPU time of 1,000 points against that of 100, and the worst error of a point."""

import time
from pathlib import Path

import numpy as np
from scipy import stats
from scipy.special import erfc

import freetlike


def loads(points: int) -> tuple[dict, np.ndarray]:
    """An independent maximum at each point, against a resistance that falls by a fifth. Truth by quadrature."""
    study = {
        "axes": {"t": {"from": 1, "to": points, "step": 1}},
        "variables": {
            "R": {"distribution": "lognormal", "mean": 400, "std": 45},
            "Q": {"distribution": "gumbel", "mean": 120, "std": 24, "over": "t"},
        },
        "limit_states": {"a": {"failure": f"R * (1 - 0.2 * t / {points}) < Q", "along": "t"}},
    }
    z, spread = np.linspace(-9, 9, 1801), np.sqrt(np.log1p((45 / 400) ** 2))
    scale = 24 * 6**0.5 / np.pi
    strength = (
        400 * np.exp(spread * z - spread**2 / 2)[:, None] * (1 - 0.2 * np.arange(1, points + 1) / points)
    )
    survival = stats.gumbel_r(120 - np.euler_gamma * scale, scale).logcdf(strength).cumsum(axis=1)
    return study, 0.01 * stats.norm.pdf(z) @ -np.expm1(survival)


def solver(points: int) -> tuple[dict, np.ndarray]:
    """The same, with the resistance from a model that is run one point at a time, at most 100 times."""
    study, truth = loads(points)
    state = study["limit_states"]["a"]
    state |= {"failure": state["failure"].replace("R", "capacity"), "max_calls": 100}
    return study | {"model": {"python": f"{Path(__file__).with_name('per_run_models.py')}:capacity"}}, truth


def chloride(points: int) -> tuple[dict, np.ndarray]:
    """The years 10 to 100. The cover is fixed, so the truth is a quadrature over D of a lognormal ratio."""
    study = {
        "axes": {"t": {"values": (t := np.linspace(10, 100, points)).tolist()}},
        "variables": {
            "D": {"distribution": "lognormal", "mean": 30, "cov": 0.3},
            "Cs": {"distribution": "lognormal", "mean": 2, "cov": 0.3},
            "critical": {"distribution": "lognormal", "mean": 0.6, "cov": 0.3},
        },
        "model": {"formulas": {"C": "Cs * erfc(60 / (2 * sqrt(D * t)))"}},
        "limit_states": {"a": {"failure": "C > critical", "along": "t"}},
    }
    z, spread = np.linspace(-9, 9, 1801), np.sqrt(np.log1p(0.3**2))
    reached = erfc(30 / np.sqrt(30 * np.exp(spread * z - spread**2 / 2)[:, None] * t))
    return study, 0.01 * stats.norm.pdf(z) @ stats.norm.cdf(np.log(reached * 2 / 0.6) / (spread * 2**0.5))


def process(points: int) -> tuple[dict, None]:
    load = {"distribution": "normal", "mean": 3, "std": 0.5, "over": "t"}
    return {
        "axes": {"t": {"from": 0, "to": 50, "cells": points}},
        "variables": {
            "R": {"distribution": "normal", "mean": 5, "std": 0.3},
            "S": {**load, "autocorrelation": {"model": "gaussian", "length": 10}},
        },
        "limit_states": {"a": {"failure": "R - 0.01 * t < S", "along": "t"}},
    }, None


def measured(study: dict, truth: np.ndarray | None) -> tuple[float, str]:
    start = time.process_time()
    points = freetlike.run(study, report=False).cases["base"].limit_states["a"].along
    seconds, pf = time.process_time() - start, np.array([point.pf for point in points], float)
    error = "" if truth is None else f"{np.abs(pf / truth - 1).max():.1%}"
    return seconds, f"{pf[0]:.1e} to {pf[-1]:.1e} | {np.mean([p.reliable for p in points]):.0%} | {error}"


def main() -> None:
    measured(*chloride(2))  # loads the compiled annealer
    print("| Problem | 100 points | 1,000 points | Ratio | Pf, at 1,000 | Reliable | Worst error |")
    for problem in (loads, solver, chloride, process):
        (few, _), (many, found) = (measured(*problem(points)) for points in (100, 1000))
        print(f"| {problem.__name__} | {few:.1f} s | {many:.1f} s | {many / few:.1f} | {found} |", flush=True)


if __name__ == "__main__":
    main()
