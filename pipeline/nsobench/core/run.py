"""One solver on one problem."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from nsobench.core.errors import InputError, unknown
from nsobench.core.oracle import Budget, Oracle, Stop, place_of
from nsobench.core.problem import Array, Problem
from nsobench.core.status import Status
from nsobench.core.trace import Recorder, Trace


@dataclass(frozen=True, eq=False)
class Result:
    """The last accepted point `x`, the value `fun` there, and how the run went."""

    x: Array
    fun: float
    status: Status
    evaluations: int
    iterations: int
    trace: Trace = field(repr=False)


def run(
    method: Callable[[Oracle, Array], object],
    problem: Problem,
    budget: Budget,
    mu: float = 0.0,
    recorder: Recorder | None = None,
) -> Result:
    recorder = recorder or Recorder()
    if mu > 0 and problem.smoothed is None:
        return Result(problem.x0.copy(), math.nan, Status.NOT_APPLICABLE, 0, 0, recorder.trace())
    oracle = Oracle(problem, budget, mu, recorder)
    returned = None
    try:
        # Long trial steps overflow by design, and the line search backs off from them.
        with np.errstate(over="ignore", invalid="ignore"):
            returned = method(oracle, problem.x0.copy())
    except Stop:
        pass
    status = oracle.stopped or _status_of(returned, oracle, place_of(method))
    final = oracle.final
    if final is None:
        x, fun = problem.x0.copy(), math.nan
    else:
        # A solver may smooth on its own, but the value asked for is that of the function given.
        x, fun = final.x, float(final.f if mu else final.f_true)
    return Result(x, fun, status, oracle.evaluations, oracle.iterations, recorder.trace())


def _status_of(returned: object, oracle: Oracle, place: str) -> Status:
    if isinstance(returned, str) and returned not in list(Status):
        raise InputError(f"{place}: the solver returned an {unknown('status', returned, Status)}")
    status = Status(returned) if isinstance(returned, str) else Status.CONVERGED
    if status in (Status.ERROR, Status.MISSING):
        raise InputError(f"{place}: the solver returned {status.value!r}; raise an exception instead")
    if status != Status.CONVERGED:
        return status
    if oracle.last is None:
        raise InputError(f"{place}: the solver returned without calling its oracle")
    return status if oracle.last.finite else Status.NOT_FINITE
