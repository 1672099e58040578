"""Nesterov's Les Houches function f(x) = ‖Ax‖∞ = max(|x₁|, |x_i − 2x_{i−1}|)."""

import math
from functools import partial

import numpy as np

from nsobench.core.options import Count
from nsobench.core.problem import Array, Problem, Smoothed, as_point
from nsobench.core.registry import problem


@problem
def les_houches(seed: int, *, n: Count = 500) -> Problem:
    """Nesterov's Les Houches function, from 1 + 0.1 randn(n)."""
    from nsobench.problems.bidiagonal import both_signs, pull_back
    from nsobench.problems.smoothing import soft_maximum

    def fun(x: Array) -> tuple[float, Array]:
        y = both_signs(as_point(x, n))[:n]
        i, weights = abs(y).argmax(), np.zeros(2 * n)
        weights[i] = np.sign(y[i])
        return abs(y[i]), pull_back(weights)

    def smoothed(x: Array, mu: float) -> tuple[float, Array, float]:
        f_mu, f, weights = soft_maximum(both_signs(as_point(x, n)), mu, 2 * n, -math.inf)
        return f_mu, pull_back(weights), f

    x0 = 1 + 0.1 * np.random.default_rng(seed).standard_normal(n)
    return Problem(fun, x0, f_star=0.0, smoothed=partial(Smoothed, smoothed))
