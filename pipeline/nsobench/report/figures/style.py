"""One colour and marker for each solver, and the parts that figures share."""

import math
import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogFormatter, NullLocator

from nsobench.core.problem import Array
from nsobench.report.runs import Run, Yardstick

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

# Okabe and Ito's palette and then Tol's, which stay apart under the common kinds of colour blindness.
_BUILT_IN = {
    "bfgs": ("BFGS", "#000000", "o"),
    "lbfgs_scaled": ("scaled L-BFGS", "#D55E00", "D"),
    "lbfgs_unscaled": ("unscaled L-BFGS", "#56B4E9", "s"),
    "subgradient": ("subgradient", "#009E73", "^"),
    "gradient": ("gradient", "#E69F00", "v"),
    "lbfgs_continuation": ("continuation L-BFGS", "#0072B2", "P"),
    "scipy_bfgs": ("SciPy BFGS", "#888888", "<"),
    "scipy_lbfgsb": ("SciPy L-BFGS-B", "#CC79A7", ">"),
}
_SPARE = [
    ("#882255", "*"),
    ("#999933", "h"),
    ("#332288", "p"),
    ("#44AA99", "d"),
    ("#AA4499", "H"),
    ("#661100", "8"),
]
# Over such a range, powers of ten are ticks enough.
_WIDE_RANGE = 200
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_DASHES = ["-", "--", ":", "-."]


def plain(text: object) -> str:
    """Keep matplotlib from reading a user's text as mathematics."""
    return str(text).replace("$", r"\$")


def solver_title(run: Run) -> str:
    name = run.solver_name
    if name in _BUILT_IN and run.solver.partition("[")[0] == name:
        return _BUILT_IN[name][0] + (f"-{run.m}" if run.m else "") + plain(run.solver.removeprefix(name))
    return plain(run.solver) + (f", m = {run.m}" if run.m else "")


class Styles:
    """Variants of one solver in one figure keep its hue and marker, and differ in shade and dash."""

    def __init__(self, runs: list[Run], by_mu: bool = False) -> None:
        self._by_mu = by_mu
        self._variants: dict[str, list[Any]] = {}
        for run in sorted(runs, key=lambda run: (run.position[1], -run.m, run.mu)):
            variants = self._variants.setdefault(run.solver_name, [])
            if self._variant(run) not in variants:
                variants.append(self._variant(run))
        names = runs[0].runs.values("solver_name").tolist() if runs else []
        self._users = sorted(set(names) - set(_BUILT_IN))
        self.legend: dict[str, Any] = {}

    def _variant(self, run: Run) -> tuple[Any, ...]:
        return run.solver, run.m, run.mu if self._by_mu else 0

    def __call__(self, run: Run) -> dict[str, Any]:
        name = run.solver_name
        colour, marker = (
            _BUILT_IN[name][1:] if name in _BUILT_IN else _SPARE[self._users.index(name) % len(_SPARE)]
        )
        variants = self._variants[name]
        rank = variants.index(self._variant(run))
        fade = 0.5 * rank / max(len(variants) - 1, 1)
        shade = tuple(fade + (1 - fade) * part for part in to_rgb(colour))
        style = {"color": shade, "marker": marker, "linestyle": _DASHES[rank % len(_DASHES)]}
        label = solver_title(run) + (f", μ = {run.mu:g}" if self._by_mu and run.mu else "")
        self.legend.setdefault(label, Line2D([], [], **style))  # type: ignore[arg-type]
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
        # Methods first, then the marks that explain.
        labels = sorted(self.legend, key=lambda label: self.legend[label].axes is not None)[:30]
        if labels:
            columns = min(len(labels), max(int(figure.get_figwidth() * 17 / (max(map(len, labels)) + 8)), 1))
            handles = [self.legend[label] for label in labels]
            figure.legend(handles, labels, loc="outside lower center", ncols=columns, title=note or None)
            figure.set_figheight(
                figure.get_figheight() + 0.2 * (math.ceil(len(labels) / columns) + bool(note))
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


class ErrorAxis:
    """A logarithmic axis of errors. Those too small to resolve lie in a labelled band, never off the plot."""

    def __init__(self, axes: Axes, styles: Styles, floor: float, series: list[Array], band: str) -> None:
        values = np.concatenate([np.ravel(each) for each in series] or [np.empty(0)])
        finite = values[np.isfinite(values)]
        positive = finite[finite > 0]
        self._floor = floor or (max(positive.min() / 10, positive.max() * 1e-33) if len(positive) else 1e-16)
        self._ceiling = max(positive.max(initial=0), self._floor)
        axes.set_yscale("log")
        if not len(finite):
            axes.set_ylim(0.1, 10)
        elif finite.min() <= self._floor:
            styles.legend[band] = axes.axhspan(
                self._floor / 4, self._floor, color="0.85", zorder=0.5, linewidth=0
            )

    @classmethod
    def of(
        cls, axes: Axes, styles: Styles, yardsticks: list[Yardstick], series: list[Array]
    ) -> "ErrorAxis | None":
        """None for an unbounded function, whose values are drawn as they are."""
        axes.set_ylabel(axis_label(yardsticks[0].description))
        if yardsticks[0].unbounded:
            axes.set_yscale("symlog")
            axes.yaxis.get_major_locator().set_params(numticks=7)  # type: ignore[call-arg]
            return None
        band = "within or below the bracket of f*" if yardsticks[0].known else "the best value found"
        floor = max(yardstick.resolution for yardstick in yardsticks)
        return cls(axes, styles, floor, series, band if floor else "0, or off the scale")

    def __call__(self, errors: Any) -> Array:
        """Infinite errors, those of failed runs, go to the top."""
        errors = np.asarray(errors, dtype=float)
        return np.where(errors <= self._floor, self._floor / 2, np.minimum(errors, self._ceiling))
