"""Profiles as figures."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from nsobench.report import profiles
from nsobench.report.figures.style import Styles, panels
from nsobench.report.runs import Run, grouped
from nsobench.study import outputs

_AXES = {
    "ratio": "evaluations, as a multiple of the fewest of any method",
    "budget": "evaluations, in units of n + 1",
    "error": "relative error of the best value",
}


def profile(figure: Figure, runs: list[Run], spec: outputs.Figure) -> None:
    notes = []
    if spec.kind != "relative_minimization_profile":
        notes.append(f"solved: {spec.tolerance:g} of the first error is left")
    if not all(run.yardstick.known for run in runs):
        notes.append("the best value found stands for an unknown f*")
    _draw(figure, runs, profiles.of_figure(runs, spec), "; ".join(notes))


def _draw(figure: Figure, runs: list[Run], shares: xr.DataArray, note: str) -> None:
    (axes,) = panels(figure, [""])
    styles, name = Styles(runs, by_mu=True), str(shares.dims[1])
    steps = shares[name].values.clip(1e-16)
    ends = (steps[0] / (1 if name == "ratio" else 2), 2 * steps[-1]) if len(steps) else (1, 10)
    x = np.concatenate(([ends[0]], steps, [ends[1]]))
    for (first, *_), row in zip(grouped(runs, lambda run: run.method).values(), shares.values, strict=True):
        y = np.append(0.0, row)
        axes.step(x, np.append(y, y[-1]), where="post", **styles(first), markevery=[-1], clip_on=False)
    axes.set(xscale="log", xlim=ends, ylim=(-0.02, 1.02), xlabel=_AXES[name], ylabel="share of instances")
    styles.finish(figure, note)
