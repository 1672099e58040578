"""Our solvers as `method=` in scipy.optimize.minimize."""

import inspect
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult, approx_fprime

from nsobench.core import registry
from nsobench.core.errors import InputError
from nsobench.core.oracle import Budget, Oracle, Point, Stop
from nsobench.core.problem import Array, Problem
from nsobench.core.run import run
from nsobench.core.status import BUDGETS_SPENT, Status
from nsobench.solvers.api import DEFAULT_BUDGET, bind
from nsobench.solvers.stationarity import RecentPoints

# SciPy's own codes: 0 success, 1 a limit, 2 loss of precision, 3 NaN, 99 stopped by the callback.
_CODES = {
    Status.CONVERGED: 0,
    Status.MAX_EVALUATIONS: 1,
    Status.MAX_ITERATIONS: 1,
    Status.MAX_SECONDS: 1,
    Status.NOT_FINITE: 3,
}


def scipy_method(name: str) -> Callable[..., OptimizeResult]:
    """The solver `name`, for `scipy.optimize.minimize(fun, x0, jac=..., method=scipy_method(name))`.

    name: a registered solver's.

    SciPy's `options` holds the solver's options, `smoothed` and the budgets, where `maxiter` and `maxfun`
    stand for max_iterations and max_evaluations. `gtol`, or else `tol`, ends the run once no gradient entry
    exceeds it. A run has also succeeded if a convex combination of the gradients near its end is that small.

    >>> from scipy.optimize import minimize
    >>> minimize(lambda x: abs(x[0] - 2), [0.3], jac=lambda x: np.sign(x - 2), method=scipy_method("bfgs")).x
    array([2.])
    """
    registry.solver[name]

    def method(
        fun: Callable[..., Any],
        x0: Array,
        args: tuple[Any, ...] = (),
        jac: Callable[..., Any] | None = None,
        callback: Callable[..., Any] | None = None,
        **options: Any,
    ) -> OptimizeResult:
        if options.pop("bounds", None) is not None or options.pop("constraints", None):
            raise InputError(f"{name} takes neither bounds nor constraints")
        if [options.pop(key, None) for key in ("hess", "hessp")] != [None, None]:
            warnings.warn(f"{name} does not use the Hessian", RuntimeWarning, stacklevel=3)
        options.pop("disp", None)
        objective = _Objective(fun, jac, args)
        budget = _pop_budget(options, calls_per_point=1 if jac else len(x0) + 1)
        tolerance = options.pop("gtol", options.pop("tol", None))
        problem = Problem(objective, x0, smoothed=options.pop("smoothed", None))
        watcher = _Watcher(callback, tolerance, bind(name, options))
        result = run(watcher, problem, budget)
        status = Status.CONVERGED if watcher.has_succeeded(result.status) else result.status
        code = 99 if watcher.cancelled else _CODES.get(status, 2)
        return OptimizeResult(
            x=result.x,
            fun=result.fun,
            jac=watcher.oracle.final and watcher.oracle.final.g,
            nit=result.iterations,
            nfev=result.evaluations if jac else objective.calls,
            njev=result.evaluations,
            status=code,
            success=code == 0,
            message="`callback` raised `StopIteration`." if watcher.cancelled else status.message,
            trace=result.trace,
        )

    return method


def _pop_budget(options: dict[str, Any], calls_per_point: int) -> Budget:
    """As in SciPy, finite differences count as evaluations."""
    budget = Budget(
        options.pop("max_evaluations", options.pop("maxfun", None)),
        options.pop("max_iterations", options.pop("maxiter", None)),
        options.pop("max_seconds", None),
    )
    if budget.max_evaluations:
        return replace(budget, max_evaluations=max(budget.max_evaluations // calls_per_point, 1))
    return DEFAULT_BUDGET if budget == Budget() else budget


class _Objective:
    """SciPy's two functions as one. Without `jac`, the gradient is by forward differences."""

    def __init__(
        self, fun: Callable[..., Any], jac: Callable[..., Any] | None, args: tuple[Any, ...]
    ) -> None:
        self.func, self._jac, self._args = fun, jac, args  # errors name the place of `func`
        self.calls = 0

    def __call__(self, x: Array) -> tuple[float, Array]:
        f = self._value(x)
        if self._jac:
            return f, self._jac(x, *self._args)
        return f, approx_fprime(x, lambda z: f if np.array_equal(z, x, equal_nan=True) else self._value(z))

    def _value(self, x: Array) -> Any:
        self.calls += 1
        return self.func(x.copy(), *self._args)


class _Watcher:
    """Runs a solver, and calls SciPy's callback in either of its two forms after each iteration."""

    def __init__(self, callback: Any, tolerance: float | None, solve: Callable[..., Any]) -> None:
        self._callback, self._tolerance, self._solve = callback, tolerance, solve
        self._wants_result = callback and set(inspect.signature(callback).parameters) == {
            "intermediate_result"
        }
        self.cancelled = False

    def __call__(self, oracle: Oracle, x0: Array) -> object:
        self.oracle, self._recent = oracle, RecentPoints(len(x0))
        oracle.on_iterate, oracle.on_evaluation = self._iterate, self._recent.add
        return self._solve(oracle, x0)

    def has_succeeded(self, status: Status) -> bool:
        final = self.oracle.final
        if status in (*BUDGETS_SPENT, Status.LINE_SEARCH_FAILED, Status.NOT_DESCENT) and final:
            return self._recent.are_stationary_at(final, self._tolerance)
        return status == Status.CONVERGED

    def _iterate(self, point: Point) -> None:
        try:
            if self._wants_result:
                self._callback(intermediate_result=OptimizeResult(x=point.x.copy(), fun=point.f_true))
            elif self._callback:
                self._callback(point.x.copy())
        except StopIteration:
            self.cancelled = True
        if self.cancelled or (self._tolerance is not None and abs(point.g).max() <= self._tolerance):
            self.oracle.stopped = Status.CONVERGED
            raise Stop
