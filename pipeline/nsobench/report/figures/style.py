"""The parts that figures share."""

import math
import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogFormatter, NullLocator

from nsobench.report.figures.palette import Palette
from nsobench.report.runs import Run

RC: dict[Any, Any] = {
    "font.size": 8.5,
    "axes.titlesize": 9,
    "figure.titlesize": 9.5,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.92",
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "figure.dpi": 200,
    "axes.titley": 1.0,  # else every drawing measures all ticks again to place the title
}
WIDTH, MOST_PANELS = 6.8, 20

# Over such a range, powers of ten are ticks enough.
_WIDE_RANGE = 200
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def plain(text: object) -> str:
    """Keep matplotlib from reading a user's text as mathematics."""
    return str(text).replace("$", r"\$")


class Styles:
    """The curves of one figure, and its legend."""

    def __init__(self, runs: list[Run], by_mu: bool = False) -> None:
        self._palette = Palette(runs, by_mu)
        self.curves: dict[object, Line2D] = {}
        self.legend: dict[str, Any] = {}  # the marks that explain

    def __call__(self, run: Run, title: str = "") -> dict[str, Any]:
        look = self._palette(run)
        style: dict[str, Any] = {"color": look.colour, "marker": look.marker, "linestyle": look.dash}
        self.curves.setdefault(look, Line2D([], [], **style, label=plain(title or look.title)))
        return style

    def mark_breakdown(self, axes: Axes, x: Any, y: Any) -> None:
        ring: dict[str, Any] = {
            "marker": "o",
            "markersize": 9,
            "fillstyle": "none",
            "color": "0.15",
            "linestyle": "",
        }
        if np.size(x):
            (self.legend["breakdown"],) = axes.plot(x, y, **ring, markeredgewidth=0.9, zorder=5)

    def finish(self, figure: Figure, note: str = "") -> None:
        handles = [*self.curves.values(), *self.legend.values()]
        labels = [*(str(curve.get_label()) for curve in self.curves.values()), *self.legend]
        note = textwrap.fill(note, int(figure.get_figwidth() * 15))
        if labels:
            columns = min(len(labels), max(int(figure.get_figwidth() * 17 / (max(map(len, labels)) + 8)), 1))
            figure.legend(handles, labels, loc="outside lower center", ncols=columns, title=note or None)
            figure.set_figheight(
                figure.get_figheight() + 0.2 * (math.ceil(len(labels) / columns) + len(note.splitlines()))
            )


def panels(figure: Figure, titles: list[str], height: float = 2.9) -> list[Axes]:
    """Axes for the first MOST_PANELS titles."""
    count = min(len(titles), MOST_PANELS)
    columns = 1 if count == 1 else 2 if count <= 4 else 3 if count <= 12 else 4
    rows = math.ceil(count / columns)
    figure.set_size_inches(max(WIDTH, 2.9 * columns), height if count == 1 else 2.4 * rows + 0.3)
    axes = [figure.add_subplot(rows, columns, i + 1) for i in range(count)]
    for each, title in zip(axes, titles, strict=False):
        each.set_title(textwrap.fill(title, 90 // columns + 12) if len(titles) > 1 else "")
    if count < len(titles):
        figure.suptitle(f"{figure.get_suptitle()} (the first {count} of {len(titles)} panels)")
    return axes


def label_powers(axis: Axis) -> None:
    """Write 10⁻⁴ as plain text. Typesetting it as mathematics takes a quarter of a figure's time."""
    low, high = sorted(axis.get_view_interval())
    is_wide = axis.get_scale() == "log" and high > _WIDE_RANGE * low
    if is_wide and isinstance(axis.get_major_formatter(), LogFormatter):
        axis.set_major_formatter(lambda value, _: "10" + str(round(math.log10(value))).translate(_RAISED))
        axis.set_minor_locator(NullLocator())


def axis_label(text: str) -> str:
    return textwrap.fill(text, 30)
