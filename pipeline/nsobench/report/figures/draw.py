"""Drawing an experiment's figures as PDF and PNG."""

import io
import math
import textwrap
import warnings
from collections.abc import Callable
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from nsobench.report.figures.failure_map import failure_map
from nsobench.report.figures.finals import mu_sweep, spectrum
from nsobench.report.figures.profile_plot import profile
from nsobench.report.figures.style import RC, WIDTH, plain
from nsobench.report.figures.traces import convergence, evaluations
from nsobench.report.runs import Run, Runs, titled
from nsobench.report.sheets import Sheet, as_csv
from nsobench.store.files import Output
from nsobench.study import outputs
from nsobench.study.model import Experiment

_PROFILES = ("performance_profile", "data_profile", "relative_minimization_profile")
_KINDS: dict[str, Callable[[Figure, list[Run], outputs.Figure], Sheet | None]] = {
    "convergence": convergence,
    "evaluations": evaluations,
    "mu_sweep": mu_sweep,
    "spectrum": spectrum,
    "failure_map": failure_map,
    **dict.fromkeys(_PROFILES, profile),
}


def figures_of(runs: Runs, experiment: Experiment) -> dict[str, outputs.Figure]:
    """Those asked for, a convergence figure, and profiles if there are several problems with a minimum."""
    bounded = {run.problem for run in runs.all if not run.yardstick.unbounded}
    kinds = ["convergence", *(_PROFILES if len(bounded) > 1 else ())]
    defaults = {
        kind: outputs.Figure.model_validate({"kind": kind})
        for kind in kinds
        if kind not in experiment.figures
    }
    return experiment.figures | defaults


def write_figures(runs: Runs, name: str, experiment: Experiment, output: Output) -> list[Path]:
    files: dict[Path, bytes] = {}
    for figure_name, spec in figures_of(runs, experiment).items():
        with matplotlib.rc_context(RC):
            figure, sheet = draw(
                runs, spec, spec.title or f"{experiment.title or name}: {spec.kind.replace('_', ' ')}"
            )
            for suffix in ("png", "pdf"):
                files[output.root / "figures" / name / f"{figure_name}.{suffix}"] = _render(figure, suffix)
        if sheet:
            files[output.root / "tables" / name / f"{figure_name}.csv"] = as_csv(sheet).encode()
    for path, content in files.items():
        output.write(path, content)
    return list(files)


def draw(runs: Runs, spec: outputs.Figure, title: str) -> tuple[Figure, Sheet | None]:
    figure = Figure((WIDTH, 2.9), layout="constrained")
    selected = runs.select(spec.select)
    figure.suptitle(textwrap.fill(plain(titled(title, selected)), 95))
    sheet = _KINDS[spec.kind](figure, selected, spec) if selected else None
    for axes in figure.axes:
        for axis, set_limits in ((axes.xaxis, axes.set_xlim), (axes.yaxis, axes.set_ylim)):
            if axis.get_scale() == "log" and axis.get_minpos() == math.inf:  # missing runs left it empty
                set_limits(0.1, 10)
    if not figure.axes:
        figure.text(0.5, 0.5, "No finished run fits this figure.", ha="center")
    return figure, sheet


def _render(figure: Figure, suffix: str) -> bytes:
    warnings.filterwarnings("ignore", "Glyph .* missing from font")
    buffer = io.BytesIO()
    # Without a date, the same data give the same bytes.
    figure.savefig(buffer, format=suffix, metadata={"CreationDate": None} if suffix == "pdf" else {})
    figure.set_layout_engine("none")  # the second format keeps the first one's layout, at half the cost
    return buffer.getvalue()
