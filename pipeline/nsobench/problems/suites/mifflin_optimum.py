"""The optimum of Chained Mifflin 2, f = Σ (−x_i + max(q_i/4, 15 q_i/4)) with q_i = x_i² + x_{i+1}² − 1.

It is convex. With λ_0 = 0 and s_j = λ_{j−1} + λ_j, its dual is the maximum over λ in [1/4, 15/4]^(n−1) of
−Σ 1/(4 s_j) − Σ λ_j, and then x_j = 1/(2 s_j) and x_n = 0. The upper limits of λ are never active.
"""

import math
from functools import cache

import numpy as np

from nsobench.core.problem import Array

# Barrier weights from far inside down to rounding. Newton's method follows each fall in a few steps.
_BARRIERS, _STEPS = 10.0 ** -np.arange(1, 18), 4
_TO_BOUNDARY = 0.95


def _point(slack: Array) -> Array:
    multipliers = 0.25 + slack
    return np.append(1 / (2 * (np.append(0.0, multipliers[:-1]) + multipliers)), 0.0)


@cache
def mifflin_bounds(n: int) -> tuple[float, float]:
    """The dual value and f at the point that it gives, by a primal-dual barrier method on slack = λ − 1/4."""
    from scipy.linalg import solve_banded

    slack, price = np.full(n - 1, 0.1), np.ones(n - 1)
    for barrier in np.repeat(_BARRIERS, _STEPS):
        x = _point(slack)
        q, curvature = x[:-1] ** 2 + x[1:] ** 2 - 1, 4 * x**3
        bands = np.array([curvature[:-1], curvature[:-1] + curvature[1:] + price / slack, curvature[1:]])
        step = solve_banded((1, 1), bands, q + barrier / slack)
        price_step = (barrier - price * (slack + step)) / slack
        t = min(1.0, _TO_BOUNDARY / max((-step / slack).max(), (-price_step / price).max(), _TO_BOUNDARY))
        slack, price = slack + t * step, price + t * price_step
    x = _point(slack)
    q = x[:-1] ** 2 + x[1:] ** 2 - 1
    dual, primal = -math.fsum(x[:-1] / 2 + 0.25 + slack), math.fsum(np.maximum(q / 4, 15 * q / 4) - x[:-1])
    rounding = n * np.finfo(float).eps
    return dual - rounding, primal + rounding
