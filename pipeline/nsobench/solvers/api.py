"""The solvers without the pipeline."""

from collections.abc import Callable
from functools import partial
from numbers import Integral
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

    fun: the function, or a Problem, which brings its own x0, f* and smoothing.
    x0: the start point.
    method: a solver or its name; `options` are that solver's.
    smoothed: mu -> a smoothing of `fun`, for solvers that smooth.
    max_evaluations, max_iterations, max_seconds: the budget; by default 10,000 evaluations.
    seed: one more option, for `oracle.rng`; by default 0.

    >>> problem = nsobench.make_problem("lv_cb3")
    >>> round(nsobench.minimize(problem, method="proximal_bundle").fun, 6)
    2.0
    """
    start: Any = x0
    f_star = None
    if isinstance(fun, Problem):
        start, smoothed, f_star = fun.x0 if x0 is None else x0, smoothed or fun.smoothed, fun.f_star
        fun = fun.fun
    elif x0 is None:
        raise InputError("minimize needs a start point x0")
    seed = options.get("seed", 0) if "seed" in _entry(method).options else options.pop("seed", 0)
    is_whole = isinstance(seed, Integral) and int(seed) >= 0
    if not is_whole and "seed" not in _entry(method).options:
        raise InputError(f"seed must be a whole number from 0 on, not {seed!r}")
    budget = Budget(max_evaluations, max_iterations, max_seconds)
    return run(
        bind(method, options),
        Problem(fun, start, f_star, smoothed),
        DEFAULT_BUDGET if budget == Budget() else budget,
        seed=int(seed) if is_whole else 0,
    )


def _entry(method: str | Callable[..., Any]) -> registry.Entry:
    if isinstance(method, str):
        return registry.solver[method]
    return registry.Entry("solver", getattr(method, "__name__", "method"), method, 2)


def bind(method: str | Callable[..., Any], options: dict[str, Any]) -> Callable[..., Any]:
    """A solver with its options checked and filled in."""
    entry = _entry(method)
    return partial(entry.function, **entry.resolve(options))
