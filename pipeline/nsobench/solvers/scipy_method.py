"""Our solvers as `method=` in scipy.optimize.minimize."""

import inspect
import warnings
from collections.abc import Callable
from typing import Any

from scipy.optimize import OptimizeResult, approx_fprime

from nsobench.core import registry
from nsobench.core.errors import InputError
from nsobench.core.oracle import Budget, Oracle, Point, Stop
from nsobench.core.problem import Array, Problem
from nsobench.core.run import run
from nsobench.core.status import Status
from nsobench.solvers.api import DEFAULT_BUDGET, bind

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

    SciPy's `options` holds the solver's options, `smoothed` and the budgets, where `maxiter` and `maxfun`
    stand for max_iterations and max_evaluations. `tol` ends the run once no gradient entry exceeds it.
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
        budget = Budget(
            options.pop("max_evaluations", options.pop("maxfun", None)),
            options.pop("max_iterations", options.pop("maxiter", None)),
            options.pop("max_seconds", None),
        )

        def both(x: Array) -> tuple[float, Array]:
            f = fun(x.copy(), *args)
            return f, jac(x, *args) if jac else approx_fprime(x, lambda z: fun(z, *args))

        problem = Problem(both, x0, smoothed=options.pop("smoothed", None))
        watcher = _Watcher(callback, options.pop("tol", None), bind(name, options))
        result = run(watcher, problem, DEFAULT_BUDGET if budget == Budget() else budget)
        code = 99 if watcher.cancelled else _CODES.get(result.status, 2)
        return OptimizeResult(
            x=result.x,
            fun=result.fun,
            jac=watcher.oracle.final and watcher.oracle.final.g,
            nit=result.iterations,
            nfev=result.evaluations,
            njev=result.evaluations,
            status=code,
            success=code == 0,
            message="`callback` raised `StopIteration`." if watcher.cancelled else result.status.message,
            trace=result.trace,
        )

    return method


class _Watcher:
    """Runs a solver, and calls SciPy's callback in either of its two forms after each iteration."""

    def __init__(self, callback: Any, tolerance: float | None, solve: Callable[..., Any]) -> None:
        self._callback, self._tolerance, self._solve = callback, tolerance, solve
        self._wants_result = callback and set(inspect.signature(callback).parameters) == {
            "intermediate_result"
        }
        self.cancelled = False

    def __call__(self, oracle: Oracle, x0: Array) -> object:
        self.oracle = oracle
        oracle.on_iterate = self._iterate
        return self._solve(oracle, x0)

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
