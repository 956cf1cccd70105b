"""Straightens the thin, curved ridge that sharp measurements of a nonlinear formula make of the posterior."""

from __future__ import annotations

import numpy as np

from freetlike.reliability.evidence.peaks import Peak, Residuals

_SHARP = 0.5  # a std, below which a direction runs across the ridge
_STEPS = 12
_SETTLED = 0.05  # of the ridge's thickness
_FARTHEST = 8.0
_STRETCH = (0.1, 10.0)  # of a step, as the formula's slope differs from that at the peak


class Ridge:
    """Moves each point across the ridge by as much as the ridge has left its tangent there.

    That amount depends only on the place along the tangent, so the move keeps volumes, and is undone exactly.
    Where it is found badly, the weights make up for it.
    """

    def __init__(self, peak: Peak, residuals: Residuals) -> None:
        gaussian, self._centre, self._residuals = peak.gaussian, peak.u, residuals
        sharp = gaussian.scales < _SHARP
        self._across, self._thickness = gaussian.axes[:, sharp], gaussian.scales[sharp]
        self._slopes = peak.slopes @ self._across
        self.exists = 0 < sharp.sum() < len(peak.u)

    def offsets(self, u: np.ndarray) -> np.ndarray:
        """By Gauss–Newton steps with the peak's slopes, each stretched as the secant method would."""
        start = u - (u - self._centre) @ self._across @ self._across.T
        found, rows = np.zeros((len(u), len(self._thickness))), np.arange(len(u))
        move, before = np.zeros((2, *found.shape))
        for _ in range(_STEPS):
            at = start[rows] + found[rows] @ self._across.T
            step = -np.nan_to_num(at @ self._across + self._residuals(at) @ self._slopes) * self._thickness**2
            step = step.clip(-_FARTHEST, _FARTHEST)
            with np.errstate(all="ignore"):
                stretch = (move * move).sum(axis=1) / (move * (before - step)).sum(axis=1)
            move = step * np.where(stretch > 0, stretch, 1).clip(*_STRETCH)[:, None]
            found[rows] = (found[rows] + move).clip(-_FARTHEST, _FARTHEST)
            going = (np.abs(step) > _SETTLED * self._thickness).any(axis=1)
            rows, move, before = rows[going], move[going], step[going]
            if not rows.size:
                break
        return found @ self._across.T
