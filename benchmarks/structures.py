"""Problems shaped like structural models: many inputs, hidden modes, jumps, noise and crashes.

Each function takes a table with a row for each run, and fails where it is negative. `python benchmarks/structures.py`
computes each Pf again by plain Monte Carlo, without freetlike, to 1.3%.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

Marginal = tuple[str, float, float]  # family, mean, std
UNIT: Marginal = ("normal", 0, 1)


@dataclass(frozen=True)
class Structure:
    name: str
    pf: float
    marginals: list[Marginal]
    g: Callable[[np.ndarray], np.ndarray]
    crashes: float = 0.0  # the share of runs that end with no value, for no reason of their own

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return np.where(_chance(x) < self.crashes, np.nan, self.g(x))


STRUCTURES: dict[str, Structure] = {}


def structure(pf: float, marginals: list[Marginal], crashes: float = 0.0) -> Callable[[Any], Any]:
    def register(g: Callable[[np.ndarray], np.ndarray]) -> Any:
        STRUCTURES[g.__name__] = Structure(g.__name__, pf, marginals, g, crashes)
        return g

    return register


def _chance(x: np.ndarray) -> np.ndarray:
    """As good as uniform, yet fixed by the inputs, like the error of a mesh."""
    return np.abs(x / (1 + np.abs(x))).sum(axis=1) * 1e7 % 1


@cache
def _modes(length: float, count: int, cells: int = 60) -> tuple[np.ndarray, np.ndarray]:
    s = (np.arange(cells) + 0.5) / cells
    values, vectors = np.linalg.eigh(np.exp(-np.abs(s[:, None] - s) / length))
    return s, (vectors * np.sign(vectors[0]) * np.sqrt(values))[:, ::-1][:, :count]


def lognormal(mean: float, cov: float) -> Marginal:
    return "lognormal", mean, cov * mean


def gumbel(mean: float, cov: float) -> Marginal:
    return "gumbel_max", mean, cov * mean


@structure(1.166e-3, [lognormal(1, 0.08)] * 14 + [gumbel(1, 0.18)] * 5 + [lognormal(1, 0.05)])
def girder(x: np.ndarray) -> np.ndarray:
    """Fourteen members of a six-bay truss under five loads. The chords in compression buckle."""
    bays, loads = np.arange(1, 6), x[:, 14:19]
    moments = loads @ (np.minimum.outer(bays, bays) * (6 - np.maximum.outer(bays, bays)) / 6)
    shears = np.diff(moments, axis=1, prepend=0, append=0)[:, [0, 1, 4, 5]]
    chords = moments / [2.5, 4, 4.5, 4, 2.5]
    use = np.hstack([chords, chords * 0.97 / x[:, 19:], np.abs(shears) / [2.5, 1.6, 1.6, 2.5]])
    return (1.62 * x[:, :14] / use).min(axis=1) - 1


@structure(5.486e-4, [UNIT] * 24 + [lognormal(1, 0.08), lognormal(1, 0.1)])
def shaken_frame(x: np.ndarray) -> np.ndarray:
    """The largest drift of a softening oscillator under 24 random pulses."""
    drift, speed, largest = np.zeros((3, len(x)))
    for step in range(72):
        pulse = x[:, step // 3] * np.sin(np.pi * (step + 1) / 73) ** 2
        speed += 0.3 * (pulse - 0.2 * speed - 2.5 * x[:, 24] * np.tanh(drift * x[:, 25] / 2.5))
        drift += 0.3 * speed
        largest = np.maximum(largest, np.abs(drift))
    return 1 - largest / 6.4


@structure(
    8.896e-4,
    [
        lognormal(0.5, 0.4),
        lognormal(5e-13, 0.35),
        ("normal", 3, 0.03),
        lognormal(45, 0.12),
        lognormal(1.1, 0.06),
        lognormal(2200, 0.15),
        gumbel(220, 0.15),
    ],
)
def crack_growth(x: np.ndarray) -> np.ndarray:
    """Cycles until a crack that grows by Paris's law becomes critical, less those needed."""
    first, rate, power, stress, shape, toughness, peak = x.T
    last, rise = (toughness / (shape * peak)) ** 2 / np.pi, 1 - power / 2
    return (last**rise - first**rise) / (rise * rate * (shape * stress * np.sqrt(np.pi)) ** power) - 1.25e6


@structure(
    1.341e-3,
    [
        lognormal(33, 0.06),
        lognormal(5, 0.4),
        ("normal", 19, 0.8),
        ("normal", 900, 70),
        gumbel(130, 0.28),
        ("normal", 1, 0.12),
        lognormal(0.8, 0.08),
        UNIT,
    ],
    crashes=0.08,
)
def footing(x: np.ndarray) -> np.ndarray:
    """Bearing failure or sliding under an inclined, eccentric load, with 2% of numerical noise."""
    angle, cohesion, weight, vertical, horizontal, depth, roughness, offset = x.T
    tangent, width = np.tan(np.radians(angle)), 3.1 - 2 * np.abs(1.2 * horizontal / vertical + 0.08 * offset)
    factor, tilt = (
        np.exp(np.pi * tangent) * np.tan(np.radians(45 + angle / 2)) ** 2,
        1 - horizontal / vertical,
    )
    bearing = tilt**2 * (cohesion * (factor - 1) / tangent + weight * depth * factor)
    bearing += tilt**3 * weight * width * (factor - 1) * tangent
    least = np.minimum(bearing * width / vertical, vertical * tangent * roughness / np.abs(horizontal))
    return least * (1 + 0.07 * (_chance(x) * 100 % 1 - 0.5)) - 1


@structure(7.816e-4, [UNIT] * 30 + [gumbel(1, 0.1)])
def weakest_section(x: np.ndarray) -> np.ndarray:
    """A beam whose strength is a lognormal field, under a uniform load."""
    s, modes = _modes(0.2, 30)
    return (1.85 * np.exp(0.13 * x[:, :30] @ modes.T) / (4 * s * (1 - s))).min(axis=1) / x[:, 30] - 1


@structure(5.066e-4, [UNIT] * 40 + [gumbel(1, 0.3)] * 40)
def soft_beam(x: np.ndarray) -> np.ndarray:
    """The deflection of a beam whose stiffness is a field, under forty random loads."""
    s, modes = _modes(0.1, 40, 40)
    influence = np.minimum.outer(s, s) * (1 - np.maximum.outer(s, s))
    return (
        1 - (x[:, 40:] @ influence * influence[20] / np.exp(0.25 * x[:, :40] @ modes.T)).mean(axis=1) / 0.86
    )


@structure(6.670e-4, [lognormal(1, 0.12)] * 10 + [gumbel(1, 0.25)] * 2 + [lognormal(1, 0.2)] * 2)
def two_storeys(x: np.ndarray) -> np.ndarray:
    """Six plastic mechanisms of a frame. The solver raises the load in steps of 2%."""
    hinges = np.array(
        [
            [2, 2, 0, 0, 0, 0, 0, 0, 0, 0],
            [0, 0, 1.1, 1.1, 0, 0, 0, 0, 0, 0],
            [0, 0, 0, 0, 1, 2, 1, 0, 0, 0],
            [0, 0, 0, 0, 0, 0, 0, 1, 2, 1],
            [1, 1, 0, 0, 1, 0, 1, 1, 0, 1],
            [1, 1, 0, 0, 0, 2, 2, 0, 2, 2],
        ]
    )
    work = np.array([[1, 1, 0, 0], [0, 1, 0, 0], [0, 0, 2, 0], [0, 0, 0, 2], [1, 2, 0, 0], [1, 2, 1.5, 1.5]])
    return np.floor(50 * 1.12 * (x[:, :10] @ hinges.T / np.abs(x[:, 10:] @ work.T)).min(axis=1)) / 50 - 0.99


@structure(
    8.631e-4,
    [lognormal(1, 0.04), lognormal(1, 0.05), UNIT, lognormal(1, 0.07), lognormal(1, 0.25), gumbel(1, 0.15)],
)
def shallow_arch(x: np.ndarray) -> np.ndarray:
    """Snap-through, sooner with an imperfection of either sign (Koiter's two-thirds law); or yield of the tie."""
    rise, stiffness, bow, strength, support, load = x.T
    snap = 2.4 * stiffness * rise**3 * (1 - 0.09 * np.abs(bow) ** (2 / 3)) / (1 + 0.1 / support)
    return np.minimum(snap, 2.1 * strength * rise) / load - 1


@structure(4.542e-4, [("weibull", 1, 0.15)] * 8 + [lognormal(1, 0.2), gumbel(1, 0.12)])
def anchors(x: np.ndarray) -> np.ndarray:
    """Two rows of four brittle anchors. Either row may fail, and the concrete spalls early if it is weak."""
    rows = (np.sort(x[:, :8].reshape(-1, 2, 4), axis=2) * [4, 3, 2, 1]).max(axis=2).min(axis=1)
    return rows * np.where(x[:, 8] > 0.7, 1, 0.8) / (1.55 * x[:, 9]) - 1


def distribution(family: str, mean: float, std: float) -> Any:
    from scipy import optimize, stats

    if family == "lognormal":
        return stats.lognorm(np.log1p((std / mean) ** 2) ** 0.5, scale=mean / np.hypot(1, std / mean))
    if family == "gumbel_max":
        return stats.gumbel_r(mean - np.euler_gamma * std * 6**0.5 / np.pi, std * 6**0.5 / np.pi)
    if family == "weibull":
        shape = optimize.brentq(
            lambda c: stats.weibull_min.std(c) / stats.weibull_min.mean(c) - std / mean, 1, 99
        )
        return stats.weibull_min(shape, scale=mean / stats.weibull_min.mean(shape))
    return stats.norm(mean, std)


def monte_carlo(problem: Structure, failures: int = 6000, most: int = 20_000_000) -> tuple[float, int]:
    rng, marginals, seen, runs = np.random.default_rng(0), [distribution(*m) for m in problem.marginals], 0, 0
    while seen < failures and runs < most:
        seen += np.count_nonzero(
            problem.g(np.array([m.rvs(20_000, random_state=rng) for m in marginals]).T) < 0
        )
        runs += 20_000
    return seen / runs, runs


if __name__ == "__main__":
    for problem in STRUCTURES.values():
        print(problem.name, "{:.3e} from {:,} runs".format(*monte_carlo(problem)), flush=True)
