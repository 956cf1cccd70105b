from pathlib import Path

import numpy as np


def pull(k, fc):
    with Path("calls.log").open("a") as log:
        print(k, file=log)
    if k > 23:
        raise ValueError("no convergence")
    w = np.arange(int(k), dtype=float)
    return {"w": w, "P": np.minimum(k * w, 5 * fc.min())}
