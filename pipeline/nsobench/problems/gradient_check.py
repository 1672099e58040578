"""Checking a gradient against finite differences."""

import math

import numpy as np
from numpy.typing import ArrayLike

from nsobench.core.oracle import checked_call
from nsobench.core.problem import Array, Function, Problem


def check_gradient(
    fun: Function | Problem, x: ArrayLike | None = None, *, points: int = 5, seed: int = 0
) -> float:
    """The largest relative error of the gradient along random directions, at random points near x.

    A right gradient gives about 1e-6 or less. The points are moved off x, because start points often lie
    on a kink. For a Problem, x defaults to its x0.
    """
    if isinstance(fun, Problem):
        x = fun.x0 if x is None else x
        fun = fun.fun
    centre = Problem(fun, x).x0  # type: ignore[arg-type]
    rng = np.random.default_rng(seed)
    scale = float(abs(centre).mean()) or 1.0
    errors = []
    for _ in range(points):
        point = centre + 0.1 * scale * rng.standard_normal(len(centre))
        errors.append(_error_along(fun, point, scale * rng.standard_normal(len(centre))))
    return max(errors)


def _error_along(fun: Function, x: Array, d: Array) -> float:
    _, g = checked_call(fun, x)
    best = math.inf
    # The best of several steps: a long one may cross a kink, and a short one drowns in rounding.
    for h in 10.0 ** np.arange(-3, -10, -1):
        slope = (checked_call(fun, x + h * d)[0] - checked_call(fun, x - h * d)[0]) / (2 * h)
        size = max(abs(slope), float(np.linalg.norm(g) * np.linalg.norm(d)) / math.sqrt(len(d)), 1e-300)
        best = min(best, abs(slope - float(g @ d)) / size)  # min keeps `best` against NaN
    return best
