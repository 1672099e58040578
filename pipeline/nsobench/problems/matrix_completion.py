"""The penalised dual of nuclear norm minimisation: f(y) = bᵀy + α max(‖Bᵀy‖₂ − 1, 0).

Its optimum is minus the least nuclear norm of a matrix that has the observed entries b.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Gt, Le

from nsobench.core.errors import InputError
from nsobench.core.memory import require_memory
from nsobench.core.options import Count, Positive
from nsobench.core.problem import Array, Problem
from nsobench.core.registry import Hints, Outline, problem
from nsobench.core.streams import stream
from nsobench.formats.observations import Observations, read_observations
from nsobench.problems.nuclear_norm import least_nuclear_norm
from nsobench.problems.start import vary

# Entries. A larger matrix may fit on a worker, but not on the login node.
_DRAWN_BY_PLANNER = 10**6


def observations(seed: int, options: Mapping[str, Any]) -> Observations:
    """A file's entries, or a sample of a random low-rank matrix of Frobenius norm 1."""
    if options["file"]:
        observed = read_observations(
            Path(options["file"]), options["base"], options["variable"], options["layout"]
        )
        _require_room(observed.shape)
        return observed
    shape, rank = (options["rows"], options["columns"]), options["rank"]
    _require_room(shape)
    rng = np.random.default_rng(seed)
    matrix = rng.standard_normal((shape[0], rank)) @ rng.standard_normal((rank, shape[1]))
    rows, columns = np.nonzero(rng.random(shape) < options["density"])
    if not len(rows):
        raise InputError(f"with seed {seed} no entry is observed; raise density")
    return Observations(shape, rows, columns, matrix[rows, columns] / np.linalg.norm(matrix))


def _require_room(shape: tuple[int, int]) -> None:
    require_memory(
        64 * shape[0] * shape[1], f"completing a {shape[0]} by {shape[1]} matrix", "use a smaller one"
    )


def _outline(options: Mapping[str, Any]) -> Outline:
    shape = options["rows"], options["columns"]
    if options["file"] or shape[0] * shape[1] <= _DRAWN_BY_PLANNER:
        observed = observations(0, options)
        shape, count = observed.shape, len(observed.values)
    else:
        _require_room(shape)
        count = round(options["density"] * shape[0] * shape[1])
    return Outline(count, 1e-9 * min(shape) ** 2 * max(shape))


@problem
@Hints(outline=_outline, later_options=("start", "layout"))
def matrix_completion(
    seed: int,
    *,
    rows: Count = 20,
    columns: Count = 160,
    rank: Count = 3,
    density: Annotated[float, Gt(0), Le(1)] = 0.2,
    file: Path | None = None,
    base: Literal[0, 1] | None = None,
    variable: str | None = None,
    alpha: Positive | None = None,
    oracle: Literal["fast", "dense"] = "fast",
    start: Literal["zero", "normal"] = "zero",
    layout: Literal["entries", "matrix"] | None = None,
) -> Problem:
    """Matrix completion on a random matrix or on the entries in `file`. By default alpha = -2 f*."""
    from nsobench.problems.pencils.completion_pencil import BipartitePencil
    from nsobench.problems.pencils.objective import spectral_problem

    shape = {"rows": rows, "columns": columns, "rank": rank, "density": density}
    observed = observations(
        seed, shape | {"file": file, "base": base, "variable": variable, "layout": layout}
    )
    if alpha is None:
        # Five digits, as in the paper. Any value above −f* makes the penalty exact.
        alpha = float(f"{2 * least_nuclear_norm(observed, 1e-6, 500).upper:.5g}")
    y0: Array = np.zeros(len(observed.values))
    if start == "normal":
        y0 = stream(seed, "start").standard_normal(len(y0))
    elif file:
        y0 = vary(y0, seed, 1.0)
    pencil = BipartitePencil(observed, dense=oracle == "dense")
    return spectral_problem(pencil, y0, observed.values, alpha)
