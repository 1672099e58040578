"""The solvers without the pipeline."""

from collections.abc import Callable
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from nsobench.core import registry
from nsobench.core.errors import InputError
from nsobench.core.oracle import Budget
from nsobench.core.problem import Function, Problem
from nsobench.core.run import Result, run
from nsobench.solvers import catalog  # noqa: F401

DEFAULT_BUDGET = Budget(max_evaluations=10_000)


def minimize(
    fun: Function | Problem,
    x0: ArrayLike | None = None,
    method: str | Callable[..., Any] = "bfgs",
    *,
    smoothed: Callable[[float], Function] | None = None,
    max_evaluations: int | None = None,
    max_iterations: int | None = None,
    max_seconds: float | None = None,
    **options: Any,
) -> Result:
    """Minimise `fun(x) -> (f, gradient)` from `x0`, recording every evaluation.

    `fun` may also be a Problem, which brings its own x0 and smoothing. `method` is a solver or its name,
    and `options` are that solver's. With no budget given, the run ends after 10,000 evaluations.
    """
    start: Any = x0
    if isinstance(fun, Problem):
        start, smoothed = fun.x0 if x0 is None else x0, smoothed or fun.smoothed
        fun = fun.fun
    elif x0 is None:
        raise InputError("minimize needs a start point x0")
    problem = Problem(fun, start, smoothed=smoothed)
    budget = Budget(max_evaluations, max_iterations, max_seconds)
    return run(bind(method, options), problem, DEFAULT_BUDGET if budget == Budget() else budget)


def bind(method: str | Callable[..., Any], options: dict[str, Any]) -> Callable[..., Any]:
    """A solver with its options checked and filled in."""
    if isinstance(method, str):
        entry = registry.solver[method]
    else:
        entry = registry.Entry("solver", getattr(method, "__name__", "method"), method, 2)
    return partial(entry.function, **entry.resolve(options))
