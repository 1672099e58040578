"""The fast oracles along real runs. Baselines are timed, and accuracy is checked, on points of the run."""

from collections.abc import Callable, Iterator
from time import perf_counter
from typing import Any

import numpy as np
import scipy.linalg

import nsobench
from benchmarks.measure import Row, span
from nsobench.core.problem import Array, Function, Problem
from nsobench.formats.graphs import load_graph
from nsobench.problems.fixed_diagonal import FixedDiagonal
from nsobench.problems.matrix_completion import observations

HEADER = ("Oracle", "Baseline", "Its time", "Ours", "Ratio", "Target", "Worst error of f")


def _at(problem: Problem, mu: float) -> Function:
    return problem.smoothed(mu) if mu and problem.smoothed else problem.fun


def _along_a_run(
    name: str, mu: float, baseline: Callable[[Array], float], method: str, **options: Any
) -> tuple[float, float, float]:
    """Seconds per evaluation of the baseline and of our oracle, and the worst relative error of f."""
    fast, plain = (nsobench.make_problem(name, oracle=oracle) for oracle in ("fast", "dense"))
    fun, ours, theirs, errors = _at(fast, mu), [], [], []

    def timed(y: Array) -> tuple[float, Array]:
        start = perf_counter()
        f, g = fun(y)
        ours.append(perf_counter() - start)
        if len(ours) % 200 == 0:
            theirs.append(min(baseline(y), baseline(y)))  # the second time, its caches are warm too
            errors.append(abs(f / _at(plain, mu)(y)[0] - 1))
        return f, g

    nsobench.minimize(timed, fast.x0, method, max_evaluations=10_000, **options)
    return float(np.mean(theirs)), float(np.mean(ours)), max(errors)


def _seconds(function: Callable[..., Any], *arguments: Any, **options: Any) -> float:
    start = perf_counter()
    function(*arguments, **options)
    return perf_counter() - start


def rows() -> Iterator[Row]:
    C = FixedDiagonal.of_graph(load_graph("G1")).C.toarray()
    observed = observations(0, {"file": None, "rows": 20, "columns": 160, "rank": 3, "density": 0.2})
    pencil = nsobench.make_problem("max_eigenvalue", oracle="dense")

    def top(y: Array) -> float:
        return _seconds(scipy.linalg.eigh, C - np.diag(y), subset_by_index=[799, 799], check_finite=False)

    def full(y: Array) -> float:
        return _seconds(np.linalg.eigh, C - np.diag(y))

    def whole(y: Array) -> float:
        Y = observed.scatter(y)
        return _seconds(np.linalg.eigh, -np.block([[np.eye(20), Y], [Y.T, np.eye(160)]]))

    def dense(y: Array) -> float:
        return _seconds(_at(pencil, 1e-4), y)

    cases: list[tuple[str, str, float, tuple[Any, ...]]] = [
        ("G1, BFGS", "top pair by `eigh`", 4, ("max_cut", 0, top, "bfgs")),
        ("G1, L-BFGS-20", "top pair by `eigh`", 4, ("max_cut", 0, top, "lbfgs_scaled")),
        ("G1, μ = 1e-7, BFGS", "full `eigh`", 10, ("max_cut", 1e-7, full, "bfgs")),
        ("G1, μ = 1e-7, L-BFGS-20", "full `eigh`", 10, ("max_cut", 1e-7, full, "lbfgs_scaled")),
        ("matrix completion, BFGS", "`eigh`, order 180", 10, ("matrix_completion", 0, whole, "bfgs")),
        (
            "max eigenvalue, μ = 1e-4",
            "`eigh`, dense products",
            2,
            ("max_eigenvalue", 1e-4, dense, "lbfgs_unscaled"),
        ),
        (
            "max eigenvalue, μ = 1e-10",
            "`eigh`, dense products",
            2,
            ("max_eigenvalue", 1e-10, dense, "lbfgs_scaled"),
        ),
    ]
    for title, baseline, target, arguments in cases:
        theirs, ours, error = _along_a_run(*arguments)
        yield title, baseline, span(theirs), span(ours), f"{theirs / ours:.1f}", f"≥ {target}", f"{error:.0e}"
