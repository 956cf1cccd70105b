"""One figure: a grid of panels, a legend above and notes below.

Margins come from measured labels. Matplotlib's own layout engines do that by drawing everything twice.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from io import BytesIO

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator
from PIL import Image

from freetlike.report.plots import ticks
from freetlike.report.plots.style import GREY, NORMAL, RED, SMALL

WIDTH = 6.7  # inches: the text width of the PDF, so that figures are shown unscaled
DPI = 200
_LINE = 0.15  # a line of text
_EDGE = 0.05
_TICK = 0.09  # a tick mark and the gap to its label


class Sheet:
    def __init__(self, count: int = 1, columns: int = 1, height: float = 2.2, title: str = "") -> None:
        """`height` is that of a panel's plotting area, in inches."""
        self.figure = Figure(dpi=DPI)
        self._canvas = FigureCanvasAgg(self.figure)
        self.panels = [self.figure.add_axes((0, 0, 1, 1)) for _ in range(count)]
        self.keys: dict[str, Artist] = {}  # the legend
        self._columns, self._height, self._title = columns, height, title
        self._notes: list[tuple[str, str]] = []
        self._rows: dict[Axes, Sequence[str]] = {}
        self._stations: dict[Axes, Sequence[str]] = {}

    def note(self, text: str, doubt: bool = False) -> None:
        if text:
            self._notes.append((text, RED if doubt else GREY))

    def name_rows(self, panel: Axes, names: Sequence[str]) -> None:
        """Label y = 0, 1, ... from the top down; without names, show no y axis."""
        self._rows[panel] = names
        if names:
            panel.set_ylim(len(names) - 0.5, -0.5)

    def name_columns(self, panel: Axes, names: Sequence[str]) -> None:
        self._stations[panel] = names

    def png(self) -> bytes:
        self._arrange()
        self._canvas.draw()
        content = BytesIO()
        image = Image.frombuffer("RGBA", self._canvas.get_width_height(), self._canvas.buffer_rgba())
        image.convert("RGB").save(content, "png", compress_level=3, dpi=(DPI, DPI))
        return content.getvalue()

    def _arrange(self) -> None:
        cell = (WIDTH - _EDGE) / self._columns
        beside = [self._label_y(panel, cell) for panel in self.panels]
        lefts = [
            max(
                gap + 1.3 * _LINE * bool(p.get_ylabel())
                for gap, p in list(zip(beside, self.panels, strict=True))[c :: self._columns]
            )
            for c in range(min(self._columns, len(self.panels)))
        ]
        # Panels are equally wide, however unequal their labels.
        spare = 0.2
        wide = (WIDTH - _EDGE - sum(lefts) * self._columns / len(lefts)) / self._columns - spare
        under = [self._label_x(panel, wide, spare) for panel in self.panels]
        over = 1.4 * _LINE * any(panel.get_title("left") for panel in self.panels) + 0.08
        below = max(under) + 1.2 * _LINE * any(panel.get_xlabel() for panel in self.panels) + _EDGE
        labels = [ticks.fit(label, WIDTH / 2 - 0.7) for label in self.keys]
        across = max(1, int(WIDTH / (max(map(ticks.width, labels), default=0) + 0.55)))
        legend_rows = math.ceil(len(labels) / across)
        top = _EDGE + 1.4 * _LINE * bool(self._title) + legend_rows * _LINE + 0.04 * bool(labels)
        notes = [(line, colour) for text, colour in self._notes for line in ticks.wrap(text, WIDTH - 0.2)]
        pitch = over + self._height + below
        total = top + math.ceil(len(self.panels) / self._columns) * pitch + len(notes) * _LINE + _EDGE
        self.figure.set_size_inches(WIDTH, round(total * DPI) / DPI)
        for i, panel in enumerate(self.panels):
            row, column = divmod(i, self._columns)
            x = _EDGE + sum(lefts[: column + 1]) + column * (wide + spare)
            y = total - top - row * pitch - over - self._height
            panel.set_position((x / WIDTH, y / total, wide / WIDTH, self._height / total))
            panel.yaxis.set_label_coords(-(beside[i] + 0.03) / wide, 0.5)
            panel.xaxis.set_label_coords(0.5, -(under[i] + 0.03) / self._height)
            panel.set_xlabel(ticks.fit(panel.get_xlabel(), wide + spare / 2, NORMAL))
            panel.set_ylabel(ticks.fit(panel.get_ylabel(), self._height + 0.1, NORMAL))
            panel.set_title(ticks.fit(panel.get_title("left"), wide + spare / 2, NORMAL))
        if self._title:
            title = ticks.fit(self._title, WIDTH - 0.2, NORMAL + 1)
            self.figure.text(_EDGE / WIDTH, 1 - _EDGE / total, title, va="top", size=NORMAL + 1)
        if labels:
            corner = (_EDGE / WIDTH, 1 - (_EDGE + 1.4 * _LINE * bool(self._title)) / total)
            self._legend(labels, math.ceil(len(labels) / legend_rows), corner)
        for i, (line, colour) in enumerate(reversed(notes)):
            self.figure.text(_EDGE / WIDTH, (2 * _EDGE + i * _LINE) / total, line, size=SMALL, color=colour)

    def _legend(self, labels: list[str], columns: int, corner: tuple[float, float]) -> None:
        legend = self.figure.legend(
            list(self.keys.values()),
            ["label"]
            * len(labels),  # set below, as some versions hide a label that starts with an underscore
            loc="upper left",
            bbox_to_anchor=corner,
            ncols=columns,
            borderaxespad=0,
            borderpad=0.1,
            handlelength=3.2,
            handletextpad=0.5,
            columnspacing=1.5,
            labelspacing=0.45,
        )
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)

    def _label_y(self, panel: Axes, cell: float) -> float:
        """Set the ticks, and return the inches that their labels take."""
        if panel in self._rows:
            labels = [ticks.fit(name, 0.3 * cell) for name in self._rows[panel]]
            values = [float(i) for i in range(len(labels))]
            panel.tick_params(axis="y", length=0)
        else:
            choose = ticks.logarithmic if panel.get_yscale() == "log" else ticks.linear
            values, labels = choose(panel.get_ylim(), self._height, False)
        panel.yaxis.set_minor_locator(NullLocator())
        panel.set_yticks(values, labels)
        return max(map(ticks.width, labels), default=0) + _TICK

    def _label_x(self, panel: Axes, wide: float, spare: float) -> float:
        panel.xaxis.set_minor_locator(NullLocator())
        low, high = panel.get_xlim()
        if panel in self._stations:
            names = self._stations[panel]
            room = wide / (high - low) - 0.04
            if all(ticks.width(name) <= room for name in names):
                panel.set_xticks(range(len(names)), names)
                return _TICK + _LINE * max((name.count("\n") + 0.8 for name in names), default=0)
            labels = [ticks.fit(name, 0.9) for name in names]
            panel.set_xticks(range(len(names)), labels, rotation=90)
            return _TICK + max(map(ticks.width, labels))
        logarithmic = panel.get_xscale() == "log"
        values, labels = (ticks.logarithmic if logarithmic else ticks.linear)((low, high), wide, True)
        if values:
            share = (
                math.log(high / values[-1]) / math.log(high / low)
                if logarithmic
                else (high - values[-1]) / (high - low)
            )
            if ticks.width(labels[-1]) / 2 > share * wide + spare - 0.02:
                labels[-1] = ""
        panel.set_xticks(values, labels)
        return _TICK + 0.8 * _LINE
