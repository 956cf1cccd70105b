"""The compiled tabu search that finishes one column.

At the cold end nearly every random trial fails. This search prices all swaps of neighbouring ranks at
once, in vector code, makes the best that was not made lately, uphill or not, and remembers the best
order that it passed through. The arrays are those of `kernel_swaps`.
"""

from __future__ import annotations

import numpy as np

from freetlike.sampling.annealing.kernel_swaps import advance
from freetlike.sampling.compiling import compiled

BAND = 1024  # the most ranks searched at once: their swaps stay in cache, and an index fits ten bits

_TENURE = 8  # a swap may not be undone for up to this many steps
_NEVER = 2**31 - 1
_u, _i, _f = np.uint64, np.int32, np.float32


@compiled(nogil=True, fastmath=True, error_model="numpy")
def search(
    scores: np.ndarray,
    order: np.ndarray,
    levels: np.ndarray,
    home: np.ndarray,
    max_shift: int,
    residual: np.ndarray,
    j: int,
    roots: np.ndarray,
    first: int,
    width: int,
    goal: float,
    steps: int,
    seed: np.ndarray,
    scale: np.ndarray | None,
) -> int:
    """Reorder `width` ranks of column j, from `first` on, to fit its correlations.

    `roots[j]` holds the square roots of the weights of the pairs to fit. `scale` holds tau-b's divisors
    for Kendall's measure, in which case the column must have no ties. Stops once these pairs' energy
    is down to `goal`, and returns the steps taken.
    """
    others = np.zeros(len(roots), _i)
    pairs = 0
    for k in range(len(roots)):
        others[pairs] = k
        pairs += roots[j, k] > 0
    padded, lanes = (pairs + 3) // 4 * 4, (width + 62) // 64 * 64
    miss = np.zeros(padded, _f)
    moves = np.zeros((padded, lanes + 16), _f)  # rows a power of two apart would share cache lines
    cost = np.zeros(lanes, _f)
    rise = np.zeros(lanes, _f)
    bits = rise.view(_i)
    free_from = np.zeros(lanes, _i)
    runs = np.zeros(width, _i)
    best_runs = np.zeros(width, _i)
    for i in range(lanes):
        free_from[i] = _NEVER
    for i in range(width):
        runs[i] = best_runs[i] = order[j, first + i]
    best = _f(0)
    for k in range(pairs):
        miss[k] = roots[j, others[k]] * residual[j, others[k]]
        best += miss[k] * miss[k]

    state = seed[0]
    stale_from, stale_to = 0, width - 1
    step = 0
    while step < steps and best > goal:
        step += 1
        for i in range(stale_from, stale_to):
            a, b = _u(runs[i]), _u(runs[i + 1])
            gap = levels[j, first + i + 1] - levels[j, first + i]
            square = _f(0)
            for k in range(pairs):
                other = _u(others[k])
                apart = scores[a, other] - scores[b, other]
                if scale is None:
                    move = _f(roots[j, other] * gap * apart)
                else:
                    move = _f(roots[j, other] * 2 * min(max(apart, -1.0), 1.0) * scale[j] * scale[other])
                moves[k, _u(i)] = move
                square += move * move
            cost[i] = _f(0.5) * square
            if square == 0 or first + i + 1 - home[j, a] > max_shift or home[j, b] - first - i > max_shift:
                free_from[i] = _NEVER
            elif free_from[i] == _NEVER:
                free_from[i] = 0

        for i in range(lanes):
            rise[i] = cost[i]
        for group in range(padded // 4):
            row = _u(4 * group)
            r0, r1, r2, r3 = row, row + _u(1), row + _u(2), row + _u(3)
            m0, m1, m2, m3 = miss[r0], miss[r1], miss[r2], miss[r3]
            for i in range(lanes):
                rise[i] += m0 * moves[r0, i] + m1 * moves[r1, i] + m2 * moves[r2, i] + m3 * moves[r3, i]
        # An argmin does not compile to vector code, but a minimum of integers does: turn each float
        # into an integer of the same order, and put its index in the lowest bits.
        least, now = _i(_NEVER), _i(step)
        for i in range(lanes):
            key = _i((bits[i] ^ ((bits[i] >> 31) & _NEVER)) & -BAND | i)
            least = min(least, key if free_from[i] <= now else _i(_NEVER))
        stale_from = stale_to = 0
        if least == _NEVER:
            continue

        i = int(least) & (BAND - 1)
        runs[i], runs[i + 1] = runs[i + 1], runs[i]
        state = advance(state)
        free_from[i] = step + 2 + int((state >> _u(32)) * _u(_TENURE) >> _u(32))
        stale_from, stale_to = max(i - 1, 0), min(i + 2, width - 1)
        energy = _f(0)
        for k in range(pairs):
            miss[k] += moves[k, i]
            energy += miss[k] * miss[k]
        if energy < best:
            best = energy
            for i in range(width):
                best_runs[i] = runs[i]
    seed[0] = state

    # Replay the way to the best order in double precision, for every pair of this column.
    for place in range(first, first + width):
        p = place
        while order[j, p] != best_runs[place - first]:
            p += 1
        while p > place:
            a, b = _u(order[j, p - 1]), _u(order[j, p])
            gap = levels[j, p] - levels[j, p - 1]
            for k in range(len(residual)):
                apart = scores[a, k] - scores[b, k]
                if scale is None:
                    residual[j, k] += gap * apart
                else:
                    residual[j, k] += 2 * min(max(apart, -1.0), 1.0) * scale[j] * scale[k]
            scores[a, j], scores[b, j] = levels[j, p], levels[j, p - 1]
            order[j, p - 1], order[j, p] = b, a
            p -= 1
    residual[j, j] = 0.0
    for k in range(len(residual)):
        residual[k, j] = residual[j, k]
    return step
