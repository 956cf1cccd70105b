"""`freetlike fit`: ranks the families on a column of data, and gives the line to paste into a study."""

from __future__ import annotations

import json
import math
import re
import sys
import unicodedata
from pathlib import Path
from typing import Any

import click
import numpy as np

from freetlike import formula
from freetlike.errors import InputError, Notice, listing
from freetlike.inputs.fitting.fits import Fit, Known, doubts, rank_families
from freetlike.inputs.marginals import families
from freetlike.report.terminal.stream import Terminal
from freetlike.report.terminal.summary import print_table
from freetlike.tables.cells import unitless
from freetlike.tables.measurements import Measurements, read_measurements

_CLOSE_AIC = 2  # by the usual rule, a smaller difference is no evidence


def fit(
    data: Path, column: str | None, sheet: str | None, decimal: str | None, as_json: bool, plot: Path | None
) -> None:
    plot = plot or Path(f"{data.stem}-fit.png")
    if plot.suffix.lower() != ".png" or plot.is_dir():
        raise InputError("the plots are one PNG file. Give a file name that ends in .png.", file=str(plot))
    measured = read_measurements(data, column, sheet=sheet, decimal=decimal)
    fits, skipped = rank_families(measured, Known())
    notices = [Notice("doubtful-input", note) for note in measured.notes]
    notices += [Notice("poor-fit", doubt) for doubt in doubts(fits[0], measured)]
    notices += _draw(plot, measured, fits)
    if as_json:
        click.echo(json.dumps(_record(measured, fits, skipped, notices, plot), indent=1, allow_nan=False))
    else:
        _print(measured, fits, skipped, plot)
    for notice in notices:
        Terminal(sys.stderr).line(notice.message, "yellow", lead=f"warning [{notice.code}] ")


def study_line(column: str, fitted: Fit) -> str:
    """The fit as a line for [variables], with digits enough to give the same distribution."""
    mean, std, parent = fitted.marginal.mean, fitted.marginal.std, fitted.parent
    cov = std / abs(mean) if mean else math.inf
    if fitted.family in families.NATURAL_COV:
        keys = f'distribution = "{fitted.family}", mean = {_toml(mean, 6)}'
    elif math.isfinite(std) and (fitted.family not in families.SHIFTED or 1e-6 < cov < 100):
        digits = 6 + max(0, math.floor(-math.log10(min(cov, 1))))  # the mean counts in standard deviations
        keys = f'distribution = "{fitted.family}", mean = {_toml(mean, digits)}, std = {_toml(std, 6)}'
    else:  # no mean and spread can give it
        given = ", ".join(f"{key} = {value!r}" for key, value in parent.kwds.items())
        keys = f'distribution = "scipy.{parent.dist.name}", parameters = {{ {given} }}'
    return f"{_variable_name(column)} = {{ {keys} }}"


def _toml(value: float, digits: int) -> str:
    return repr(float(f"{value:.{digits}g}"))


def _variable_name(column: str) -> str:
    name = re.sub(r"\W+", "_", unicodedata.normalize("NFKC", unitless(column))).strip("_")[:60]
    if not name.isidentifier() or name in formula.KEYWORDS or name == "run" or name.startswith("column_"):
        return "X"
    return name if name.isascii() else f'"{name}"'


def _draw(plot: Path, data: Measurements, fits: list[Fit]) -> list[Notice]:
    from freetlike.report.plots.probability_plots import write_probability_plots

    positions = (np.arange(data.values.size) + 0.5) / data.values.size
    quantiles = {fitted.family: fitted.marginal.quantile(positions) for fitted in fits}
    try:
        plot.parent.mkdir(parents=True, exist_ok=True)
        return write_probability_plots(plot, data.column, data.values, quantiles)
    except OSError as error:
        raise InputError(
            f"cannot write the plots: {error.strerror}. Choose another place with -o.", file=str(plot)
        ) from None


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _record(
    data: Measurements, fits: list[Fit], skipped: dict[str, str], notices: list[Notice], plot: Path
) -> dict[str, Any]:
    x = data.values
    ranked = [
        {
            "distribution": fitted.family,
            "mean": _finite(fitted.marginal.mean),
            "std": _finite(fitted.marginal.std),
            "quantiles": {
                f"{p}": _finite(fitted.marginal.quantile([p])[0]) for p in (0.01, 0.05, 0.5, 0.95, 0.99)
            },
            "log_likelihood": fitted.log_likelihood,
            "aic": fitted.aic,
            "ks": fitted.ks,
            "anderson_darling": fitted.anderson_darling,
            "rejected": fitted.rejected,
            "line": study_line(data.column, fitted),
        }
        for fitted in fits
    ]
    return {
        "column": data.column,
        "count": x.size,
        "mean": x.mean(),
        "std": x.std(ddof=1),
        "min": x.min(),
        "max": x.max(),
        "best": fits[0].family,
        "line": ranked[0]["line"],
        "fits": ranked,
        "skipped": list(skipped),
        "plot": str(plot),
        "warnings": [{"code": notice.code, "message": notice.message} for notice in notices],
    }


def _print(data: Measurements, fits: list[Fit], skipped: dict[str, str], plot: Path) -> None:
    out, x = Terminal(sys.stdout), data.values
    summary = (
        f"{x.size:,} values from {x.min():g} to {x.max():g}, mean {x.mean():.5g}, std {x.std(ddof=1):.4g}"
    )
    out.line(summary, "bold", lead=f"{data.column}: ")
    out.line()
    rows = [
        [
            fitted.family,
            *(f"{value:.5g}" for value in fitted.marginal.quantile([0.05, 0.95])),
            f"{fitted.log_likelihood:.2f}",
            f"{fitted.aic:.2f}",
            f"{fitted.ks:.3f}",
            f"{fitted.anderson_darling:.2f}",
            "rejected" if fitted.rejected else "",
        ]
        for fitted in fits
    ]
    print_table("", ["Family", "5%", "95%", "Log-lik.", "AIC", "KS", "A-D", ""], rows)
    out.line(
        "Ranked by AIC. Lower is better for AIC, Kolmogorov-Smirnov (KS) and Anderson-Darling (A-D).", "dim"
    )
    if skipped:
        cause = "they need positive values" if x.min() <= 0 else "no fit was found"
        out.line(f"Not fitted: {listing(skipped)}; {cause}.", "dim")
    if close := [fitted.family for fitted in fits[1:] if fitted.aic - fits[0].aic < _CLOSE_AIC]:
        out.line(f"The data cannot tell {fits[0].family} from {listing(close)}; their tails differ.")
    out.line()
    out.line("Paste under [variables]:", "bold")
    line = study_line(data.column, fits[0])
    if out.safe(line) != line:  # the terminal cannot show the name, and TOML knows no \x escapes
        line = study_line("X", fits[0])
    click.echo(line)  # unwrapped, as TOML needs it on one line
    out.line()
    out.line(str(plot), "bold", lead="Probability plots: ")
