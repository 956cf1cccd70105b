"""A fractile beside the sample, which shows how far beyond the runs it lies."""

from __future__ import annotations

from statistics import NormalDist

import numpy as np
from matplotlib.lines import Line2D

from freetlike.report.content.topics.fractiles import SHORTCUTS, Fractiles
from freetlike.report.plots.responses import failed_note
from freetlike.report.plots.sheet import Sheet
from freetlike.report.plots.style import GREY, INK, Look

_MOST_POINTS = 150
_SHORTCUT_MARKERS = {"lognormal": "x", "ecov": "+"}
_score = NormalDist().inv_cdf


def probability_paper(
    label: str, by_case: Fractiles, samples: dict[str, np.ndarray], looks: dict[str, Look]
) -> Sheet:
    sheet = Sheet(height=2.4)
    (panel,) = sheet.panels
    for case, found in by_case.items():
        style, y = looks[case], np.sort(samples[case][~np.isnan(samples[case])])
        # Evenly spaced on the paper, so that a large sample keeps its tails.
        scores = np.linspace(-1, 1, _MOST_POINTS) * _score(1 - 0.5 / max(len(y), 1))
        rows = np.unique([int(NormalDist().cdf(z) * len(y)) for z in scores])[: len(y)]
        panel.plot(y[rows], [_score((row + 0.5) / len(y)) for row in rows], markersize=2.5, **style.points())
        level = _score(min(found.probability, np.nextafter(1, 0)))
        panel.axhline(level, color=GREY, linestyle=":", linewidth=0.6)
        assert found.value is not None
        ends = [found.value if end is None else end for end in found.interval]
        panel.plot(ends, [level] * 2, color=style.colour, marker="|", markersize=7)
        star = Look(style.colour, "*", "-").points(found.reliable)
        panel.plot([found.value], [level], markersize=9, zorder=4, **star)
        key = "fractile" if found.reliable else "fractile, not reliable"
        sheet.symbols[key] = Line2D([], [], markersize=9, **Look(INK, "*", "-").points(found.reliable))
        for name, marker in _SHORTCUT_MARKERS.items():
            if (value := found.estimates[name].value) is not None:
                panel.plot([value], [level], markersize=6, **Look(style.colour, marker, "-").points())
                sheet.symbols[SHORTCUTS[name]] = Line2D(
                    [], [], markersize=6, **Look(INK, marker, "-").points()
                )
        sheet.keys[case if len(looks) > 1 else "the sample's runs"] = Line2D([], [], **style.points())
        if None in found.interval:
            sheet.note("The interval is open on one side.", doubt=True)
    panel.set(xlabel=label, ylabel="Φ⁻¹(probability of a lower value)")
    panel.grid(True)
    sheet.note(failed_note(sum(int(np.isnan(y).sum()) for y in samples.values())), doubt=True)
    return sheet
