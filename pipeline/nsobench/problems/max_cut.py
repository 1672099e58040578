"""The penalised dual of the Max Cut relaxation, in two forms with one optimal value.

    standard:  f(y) = 1ᵀy + α max(λmax(L/4 − Diag y), 0)
    printed:   f(y) = ¼[1ᵀy + α max(λmax(L − Diag y), 0)], as Asl and Overton print it, divided by 4

The methods are not invariant under this change of scale.
"""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, Literal

from nsobench.core.options import Count, Positive
from nsobench.core.problem import Array, Problem, Smoothed, as_point
from nsobench.core.registry import Hints, Outline, problem
from nsobench.formats.graphs import Layout, Repeated, load_graph
from nsobench.problems.fixed_diagonal import MAX_EIGENVALUES, FixedDiagonal, OracleKind, Start


def relaxation(options: Mapping[str, Any]) -> FixedDiagonal:
    reading = {name: options[name] for name in ("base", "repeated", "size_row", "variable", "layout")}
    return FixedDiagonal.of_graph(load_graph(str(options["graph"]), **reading))


def _outline(options: Mapping[str, Any]) -> Outline:
    return relaxation(options).outline(options["oracle"], options["max_eigenvalues"])


def _printed(standard: Problem) -> Problem:
    """It is the standard form at y/4, and its smoothing by μ is the standard one by μ/4.

    The eigenvalues stay those of the standard form, so that they compare with the reference optimum's.
    """
    smoothed, eigenvalues, diagnose = standard.smoothed, standard.eigenvalues, standard.diagnose
    assert smoothed and eigenvalues and diagnose

    def quarter(y: Array) -> Array:
        return as_point(y, len(standard.x0)) / 4

    def fun(y: Array) -> tuple[float, Array]:
        f, g = standard.fun(quarter(y))
        return f, g / 4

    def with_true(y: Array, mu: float) -> tuple[float, Array, float]:
        smoothing = smoothed(mu / 4)
        assert isinstance(smoothing, Smoothed)
        f, g, f_true = smoothing.with_true(quarter(y), smoothing.mu)
        return f, g / 4, f_true

    return Problem(
        fun,
        4 * standard.x0,
        smoothed=partial(Smoothed, with_true),
        eigenvalues=lambda y: eigenvalues(quarter(y)),
        diagnose=lambda y: diagnose(quarter(y)),
    )


@problem
@Hints(outline=_outline, later_options=("form", "layout"))
def max_cut(
    seed: int,
    *,
    graph: str | Path = "G1",
    base: Literal[0, 1] | None = None,
    repeated: Repeated = "refuse",
    size_row: bool | None = None,
    variable: str | None = None,
    alpha: Positive | None = None,
    start: Start = "zero",
    oracle: OracleKind = "fast",
    max_eigenvalues: Count = MAX_EIGENVALUES,
    form: Literal["standard", "printed"] = "standard",
    layout: Layout | None = None,
) -> Problem:
    """Max Cut on a Gset graph or a graph file. By default alpha is twice the number of vertices."""
    reading = {
        "base": base,
        "repeated": repeated,
        "size_row": size_row,
        "variable": variable,
        "layout": layout,
    }
    sdp = relaxation({"graph": graph, **reading})
    standard = sdp.penalised_dual(alpha, sdp.start(start, seed), oracle, max_eigenvalues)
    return _printed(standard) if form == "printed" else standard
