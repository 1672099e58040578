"""Products with the matrix A of the Les Houches function: (Ax)₁ = x₁ and (Ax)_i = x_i − 2x_{i−1}."""

import numpy as np

from nsobench.core.compiled import kernel
from nsobench.core.problem import Array


@kernel("f8[::1](f8[::1])", reorder=False)
def both_signs(x: Array) -> Array:
    """Ax followed by −Ax, whose largest entry is ‖Ax‖∞."""
    n = len(x)
    y = np.empty(2 * n)
    y[0], y[n] = x[0], -x[0]
    before, after, plus, minus = x[:-1], x[1:], y[1:n], y[n + 1 :]
    for i in range(n - 1):
        plus[i] = after[i] - 2 * before[i]
        minus[i] = -plus[i]
    return y


@kernel("f8[::1](f8[::1])", reorder=False)
def pull_back(weights: Array) -> Array:
    """The adjoint of `both_signs`."""
    n = len(weights) // 2
    g = weights[:n] - weights[n:]
    for i in range(n - 1):
        g[i] -= 2 * g[i + 1]
    return g
