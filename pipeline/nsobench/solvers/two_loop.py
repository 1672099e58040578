"""The two-loop recursion of L-BFGS (Nocedal and Wright, Algorithm 7.4)."""

import numpy as np

from nsobench.core.compiled import kernel
from nsobench.core.problem import Array


@kernel("f8(f8[::1], f8, f8[::1], f8[::1])")
def _add_then_dot(q: Array, factor: float, v: Array, w: Array) -> float:
    """q += factor·v, and return qᵀw: one pass over q instead of two."""
    total = 0.0
    for k in range(len(q)):
        q[k] += factor * v[k]
        total += q[k] * w[k]
    return total


@kernel("f8[::1](f8[::1], f8[:, ::1], f8[:, ::1], f8[::1], i8, f8)", reorder=False)
def two_loop(g: Array, S: Array, Y: Array, rho: Array, updates: int, gamma: float) -> Array:
    """−Hg, where H is γI updated by the latest pairs. Update number j stands in row j mod m."""
    m = len(rho)
    first = max(updates - m, 0)
    alpha = np.empty(m)
    q = -g
    factor, v = 0.0, g
    for j in range(updates - 1, first - 1, -1):
        i = j % m
        alpha[i] = rho[i] * _add_then_dot(q, factor, v, S[i])
        factor, v = -alpha[i], Y[i]
    for k in range(len(q)):
        q[k] = gamma * (q[k] + factor * v[k])
    factor, v = 0.0, g
    for j in range(first, updates):
        i = j % m
        factor, v = alpha[i] - rho[i] * _add_then_dot(q, factor, v, Y[i]), S[i]
    for k in range(len(q)):
        q[k] += factor * v[k]
    return q
