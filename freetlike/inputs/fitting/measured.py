"""Builds a variable from a column of measurements."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from freetlike.errors import Notice
from freetlike.inputs.fitting.fits import Known, doubts, fit_family, rank_families
from freetlike.inputs.marginals.marginal import Discrete
from freetlike.study.schema import Variable
from freetlike.tables.measurements import read_measurements
from freetlike.tables.text import resolve


def from_data(
    name: str, family: str, spec: Variable, folder: Path
) -> tuple[str, Any, str, tuple[Notice, ...]]:
    """The family, a marginal or a frozen scipy distribution still to be truncated, its origin, and doubts."""
    assert spec.data is not None
    path = resolve(folder, spec.data)
    data = read_measurements(path, spec.column, sheet=spec.sheet, decimal=spec.decimal, name=name)
    x = data.values
    origin = f"{x.size:,} value{'s' * (x.size > 1)} of '{data.column}' in {path.name}"
    notices = [Notice("doubtful-input", f"{name}: {note}") for note in data.notes]
    if family == "empirical":
        doubt = (
            f"{name} takes only the measured values, from {x.min():g} to {x.max():g}. With no tail beyond them, "
            'a small failure probability comes out too low; for that, fit a family or use "best".'
        )
        return family, Discrete(x, np.ones(x.size)), origin, (*notices, Notice("doubtful-input", doubt))
    known = Known(spec.shift, spec.lower, spec.upper, spec.parameters)
    if family == "best":
        fits, _ = rank_families(data, known)
        fit, note = fits[0], f"best of {len(fits)} families by AIC, fitted to {origin}"
    else:
        fit, note = fit_family(family, data, known), f"fitted to {origin}"
    notices += [Notice("poor-fit", f"{name}: {doubt}") for doubt in doubts(fit, data)]
    # The caller has quicker marginals for these two.
    source = fit.parent if fit.family in ("normal", "lognormal") else fit.marginal
    return fit.family, source, note, tuple(notices)
