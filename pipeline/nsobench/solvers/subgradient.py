"""Shor's subgradient method: x ← x − t_k g, with t_k = 1/k."""

from nsobench.core.oracle import Oracle
from nsobench.core.problem import Array
from nsobench.core.registry import Hints, solver
from nsobench.core.status import Status


@solver
@Hints(evaluations_per_iteration=1)
def subgradient(oracle: Oracle, x0: Array) -> Status:
    """The subgradient method with steps 1/k."""
    point = oracle.evaluate(x0, 0.0)
    while point.finite:
        oracle.accept(point)
        if not point.g.any():
            return Status.CONVERGED
        t = 1 / oracle.evaluations
        point = oracle.evaluate(point.x - t * point.g, t)
    return Status.NOT_FINITE
