"""Nesterov's accelerated gradient method (1983), with backtracking on the Lipschitz constant L.

From A = 0 and v = x, each step solves L a² = A + a, and sets

    y = (A x + a v)/(A + a),    x ← y − ∇f(y)/L,    v ← v − a ∇f(y),    A ← A + a.

L doubles until f(x) ≤ f(y) − ‖∇f(y)‖²/(2L). In this form, as in his paper of 2013, L may also fall, and a
convex f still has f(x) − f* ≤ ‖x0 − x*‖²/(2A) with A of order k²/L. The method is for smooth functions.
"""

import math

import numpy as np

from nsobench.core.oracle import Oracle
from nsobench.core.problem import Array
from nsobench.core.registry import Hints, solver
from nsobench.core.status import Status

# L falls slowly after each step, since every rise costs two evaluations.
_FALL = 0.9


@solver
@Hints(evaluations_per_iteration=2.3)
def accelerated_gradient(oracle: Oracle, x0: Array) -> Status:
    """Nesterov's accelerated gradient method with backtracking, for smoothings."""
    point = oracle.evaluate(x0, 0.0)
    oracle.accept(point)
    v, A = x0, 0.0
    L = math.hypot(*point.g)  # so that the first trial step has length 1
    while point.g.any():
        a = (1 + math.sqrt(1 + 4 * L * A)) / (2 * L)
        y = oracle.evaluate(point.x + a / (A + a) * (v - point.x)) if A else point
        if y.finite and not y.g.any():
            oracle.accept(y)
            break
        if y.finite:
            x = y.x - y.g / L
            if np.array_equal(x, y.x):
                return Status.LINE_SEARCH_FAILED
            trial = oracle.evaluate(x, 1 / L)
            if trial.finite and trial.f <= y.f - y.g.dot(y.g) / (2 * L):
                point, v, A, L = trial, v - a * y.g, A + a, _FALL * L
                oracle.accept(point)
                continue
        L *= 2
        if math.inf == L:
            return Status.LINE_SEARCH_FAILED
    return Status.CONVERGED
