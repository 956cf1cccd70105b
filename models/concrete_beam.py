"""A reinforced concrete beam without stirrups. Inputs in MPa and mm; results in kN, kNm and mm."""

import numpy as np


def beam(
    fc: np.ndarray,
    fy: np.ndarray,
    fct: np.ndarray,
    Ec: np.ndarray,
    d: np.ndarray,
    Gf: np.ndarray,
    density: np.ndarray,
    b: np.ndarray,
    h: np.ndarray,
    As: np.ndarray,
    span: np.ndarray,
    q: np.ndarray,
) -> dict[str, np.ndarray]:
    load = q + density * 9.81e-9 * b * h  # kN/m, with the beam's own weight
    # Bending: yielding steel against a rectangular stress block (EN 1992-1-1, without partial factors).
    bending = As * fy * (d - 0.5 * As * fy / (b * fc))
    # Shear: the EN 1992-1-1 formula for members without shear reinforcement, without its partial factor.
    size_effect = np.minimum(1 + np.sqrt(200 / d), 2)
    shear = 0.18 * size_effect * (100 * np.minimum(As / (b * d), 0.02) * fc) ** (1 / 3) * b * d
    return {
        "MR": bending / 1e6,
        "ME": load * span**2 / 8 / 1e6,
        "VR": shear / 1e3,
        "VE": load * (span / 2 - d) / 1e3,
        "l_ch": Ec * (Gf / 1e3) / fct**2,  # Hillerborg's characteristic length: the shorter, the more brittle
    }
