"""Where failure begins on a smooth surrogate, if the solver rounds what it prints."""

from __future__ import annotations

import numpy as np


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
