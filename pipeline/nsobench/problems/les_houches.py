"""Nesterov's Les Houches function f(x) = ‖Ax‖∞, where (Ax)₁ = x₁ and (Ax)_i = x_i − 2x_{i−1}."""

import math
from functools import partial

import numpy as np

from nsobench.core.options import Count
from nsobench.core.problem import Array, Problem, Smoothed
from nsobench.core.registry import problem


def _times_a(x: Array) -> Array:
    y = x.copy()
    y[1:] -= 2 * x[:-1]
    return y


def _nonsmooth(x: Array) -> tuple[float, Array]:
    y = _times_a(np.asarray(x, dtype=np.float64))
    i = int(abs(y).argmax())
    g = np.zeros(len(y))
    g[i] = np.sign(y[i])
    if i:
        g[i - 1] = -2 * g[i]
    return abs(y[i]), g


@problem
def les_houches(seed: int, *, n: Count = 500) -> Problem:
    """Nesterov's Les Houches function, from 1 + 0.1 randn(n)."""
    from nsobench.problems.smoothing import soft_maximum

    def smoothed(x: Array, mu: float) -> tuple[float, Array, float]:
        y = _times_a(np.asarray(x, dtype=np.float64))
        f_mu, f, weights = soft_maximum(np.concatenate((y, -y)), mu, 2 * n, -math.inf)
        g = weights[:n] - weights[n:]
        g[:-1] -= 2 * g[1:]
        return f_mu, g, f

    x0 = 1 + 0.1 * np.random.default_rng(seed).standard_normal(n)
    return Problem(_nonsmooth, x0, f_star=0.0, smoothed=partial(Smoothed, smoothed))
