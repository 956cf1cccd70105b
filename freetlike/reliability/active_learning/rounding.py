"""Margins that are rounded or clipped, as solvers give them, made fit for a smooth surrogate."""

from __future__ import annotations

import numpy as np
from scipy.special import erfcx

from freetlike.surrogate.emulator import Emulator


def rounding_offset(g: np.ndarray) -> float:
    """Rounded outputs repeat. Failure then begins midway between the last safe value and the first failed one."""
    safe, failed = g[g >= 0], g[g < 0]
    if not (len(safe) and len(failed)) or np.isin(g, [safe.min(), failed.max()]).sum() < 3:
        return 0.0
    gaps = np.diff(np.append(np.unique(failed)[-8:], np.unique(safe)[:8]))
    grids = (
        step for step in gaps.min() / np.arange(1, 6) if np.abs((gaps / step + 0.5) % 1 - 0.5).max() < 0.01
    )
    if not (step := float(next(grids, 0))):
        return 0.0
    if safe.min() < 0.99 * step:
        return float(safe.min()) - step / 2
    return float(failed.max()) + step / 2 if failed.max() > -1.01 * step else 0.0


def on_floor(g: np.ndarray) -> np.ndarray:
    """Failed runs that share the lowest value, as when a reserve is clipped at zero. They only bound the margin."""
    lowest = g == g.min()
    clipped = g.min() < 0 and lowest.sum() > 1 and len(np.unique(g)) > max(8, 0.8 * (~lowest).sum())
    return lowest & clipped


def below_floor(emulator: Emulator, z: np.ndarray, floor: float) -> np.ndarray:
    """The margins to expect there, knowing that they do not exceed the floor."""
    mean, std = emulator.process.predict(emulator.inputs(z))
    with np.errstate(all="ignore"):
        above = (mean - emulator.warp.forward(np.array(floor))) / std
        expected = emulator.warp.backward(mean - std * np.sqrt(2 / np.pi) / erfcx(above / np.sqrt(2)))
    return np.fmin(expected, floor)
