"""Figures of traces: every evaluation, and the best so far."""

import numpy as np
from matplotlib.figure import Figure

from nsobench.core.problem import Array
from nsobench.report.figures.style import ErrorAxis, Styles, panels, plain
from nsobench.report.runs import Run, first_seed, grouped
from nsobench.study import outputs

_MOST_POINTS, _CURVE_POINTS = 50_000, 300


def _by_panel(runs: list[Run]) -> dict[str, list[Run]]:
    return grouped(runs, lambda run: plain(run.problem) + (f", μ = {run.mu:g}" if run.mu else ""))


def _thinned(values: Array) -> np.ndarray:
    """Indices to draw: of a very long trace, the least and the greatest of each stretch, and the last."""
    stretch = 2 * len(values) // _MOST_POINTS
    if stretch < 3:
        return np.arange(len(values))
    table = np.nan_to_num(values[: len(values) // stretch * stretch]).reshape(-1, stretch)
    starts = np.arange(len(table)) * stretch
    return np.unique(
        np.concatenate((starts + table.argmin(axis=1), starts + table.argmax(axis=1), [len(values) - 1]))
    )


def evaluations(figure: Figure, runs: list[Run], spec: outputs.Figure) -> None:
    """The error at every evaluation of the first seed, line-search trials included."""
    runs = first_seed(runs)
    styles, groups = Styles(runs), _by_panel(runs)
    for axes, group in zip(panels(figure, list(groups)), groups.values(), strict=False):
        points = {}
        for run in group:
            errors = run.yardstick.error(run.trace("f_true"))
            kept = _thinned(errors)
            kept = kept[np.isfinite(errors[kept])]
            points[run] = kept + 1, errors[kept]
        scale = (
            ErrorAxis.of(axes, styles, [group[0].yardstick], [y for _, y in points.values()]) or np.asarray
        )
        # Long and scattered traces go to the back, where they hide nothing.
        for run in group:
            x, y = points[run]
            depth = 2 + run.broke_down + np.nan_to_num(run["iterations"] / max(run["evaluations"], 1))
            style = styles(run)
            style.update(linestyle="", markersize=1.1, markeredgewidth=0)
            axes.plot(x, scale(y), **style, rasterized=True, zorder=depth)
            if run.broke_down and len(x):
                styles.mark_breakdown(
                    axes, run["evaluations"], scale(run.yardstick.error(run["f_true_final"]))
                )
        axes.set_xlabel("function evaluations")
    for handle in styles.legend.values():
        handle.set_linestyle("")
    styles.finish(figure)


def _best_so_far(run: Run, counts: np.ndarray) -> Array:
    values = np.empty(0) if run.failed else run.trace("f_true")
    if not len(values):
        return np.full(len(counts), np.inf)
    best = np.minimum.accumulate(np.where(np.isfinite(values), values, np.inf))
    return run.yardstick.error(best[np.minimum(counts, len(best)) - 1])


def convergence(figure: Figure, runs: list[Run], spec: outputs.Figure) -> None:
    """The least error so far: its median over the seeds, in a band from the best seed to the worst."""
    styles, groups = Styles(runs), _by_panel(runs)
    for axes, group in zip(panels(figure, list(groups)), groups.values(), strict=False):
        curves = []
        for seeds in grouped(group, lambda run: run.method).values():
            longest = max(np.nan_to_num(run["evaluations"], nan=1) for run in seeds)
            counts = np.unique(np.geomspace(1, max(longest, 1), _CURVE_POINTS).round().astype(int))
            curves.append((seeds, counts, np.array([_best_so_far(run, counts) for run in seeds])))
        yardsticks = [run.yardstick for run in group]
        scale = ErrorAxis.of(axes, styles, yardsticks, [errors for *_, errors in curves]) or np.asarray
        for seeds, counts, errors in curves:
            style, median = styles(seeds[0]), np.median(errors, axis=0)
            median = np.where(np.isfinite(median), scale(median), np.nan)
            axes.plot(counts, median, **style, markevery=[-1])
            if len(seeds) > 1 and np.isfinite(errors).any():
                low, high = scale(errors.min(axis=0)), scale(errors.max(axis=0))
                axes.fill_between(counts, low, high, color=style["color"], alpha=0.15, linewidth=0)
            if 2 * sum(run.broke_down for run in seeds) > len(seeds):
                styles.mark_breakdown(axes, counts[-1], median[-1])
        axes.set(xscale="log", xlabel="function evaluations")
        axes.set_xlim(1, 1.4 * max(counts[-1] for _, counts, _ in curves))
    seed_count, failed = len({run.seed for run in runs}), sum(run.failed for run in runs)
    notes = [f"median and range of {seed_count} seeds"] * (seed_count > 1)
    styles.finish(figure, "; ".join(notes + [f"{failed} runs failed or are missing"] * (failed > 0)))
