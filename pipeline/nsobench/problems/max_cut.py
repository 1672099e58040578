"""The penalised dual of the Max Cut relaxation: f(y) = 1ᵀy + α max(λmax(L/4 − Diag y), 0)."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from nsobench.core.options import Count, Positive
from nsobench.core.problem import Problem
from nsobench.core.registry import Hints, Outline, problem
from nsobench.formats.graphs import Repeated, load_graph
from nsobench.problems.fixed_diagonal import MAX_EIGENVALUES, FixedDiagonal, OracleKind, Start


def relaxation(options: Mapping[str, Any]) -> FixedDiagonal:
    reading = {name: options[name] for name in ("base", "repeated", "size_row", "variable")}
    return FixedDiagonal.of_graph(load_graph(str(options["graph"]), **reading))


def _outline(options: Mapping[str, Any]) -> Outline:
    return relaxation(options).outline(options["oracle"], options["max_eigenvalues"])


@problem
@Hints(outline=_outline)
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
) -> Problem:
    """Max Cut on a Gset graph or a graph file. By default alpha is twice the number of vertices."""
    reading = {"base": base, "repeated": repeated, "size_row": size_row, "variable": variable}
    sdp = relaxation({"graph": graph, **reading})
    return sdp.penalised_dual(alpha, sdp.start(start, seed), oracle, max_eigenvalues)
