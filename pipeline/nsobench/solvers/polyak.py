"""Polyak's subgradient method (1969): x ← x − t g, with t = (f(x) − f*)/‖g‖²."""

import math

from nsobench.core.oracle import Oracle
from nsobench.core.problem import Array
from nsobench.core.registry import Hints, solver
from nsobench.core.status import Status


@solver
@Hints(evaluations_per_iteration=1)
def polyak_subgradient(oracle: Oracle, x0: Array) -> Status:
    """The subgradient method with Polyak's steps. It needs f*, so it does not apply to a smoothing."""
    f_star = oracle.f_star
    if f_star is None or not math.isfinite(f_star) or oracle.mu:
        return Status.NOT_APPLICABLE
    point = oracle.evaluate(x0, 0.0)
    while point.finite:
        oracle.accept(point)
        if point.f <= f_star or not point.g.any():
            return Status.CONVERGED
        square = float(point.g.dot(point.g))
        if not square:  # it underflows
            return Status.NOT_DESCENT
        t = (point.f - f_star) / square
        point = oracle.evaluate(point.x - t * point.g, t)
    return Status.NOT_FINITE
