"""f(x) = a|x₁| + Σ_{i≥2} x_i, on which a method succeeds only by finding that f is unbounded below."""

import math
from typing import Annotated

import numpy as np
from annotated_types import Ge

from nsobench.core.options import Positive
from nsobench.core.problem import Array, Problem
from nsobench.core.registry import problem


@problem
def unbounded(seed: int, *, n: Annotated[int, Ge(2)] = 30, a: Positive | None = None) -> Problem:
    """a|x1| + x2 + ... + xn from a standard normal start. By default a = 2 sqrt(n - 1)."""
    slope = 2 * math.sqrt(n - 1) if a is None else a

    def fun(x: Array) -> tuple[float, Array]:
        g = np.ones(n)
        g[0] = math.copysign(slope, x[0])
        return slope * abs(x[0]) + x[1:].sum(), g

    return Problem(fun, np.random.default_rng(seed).standard_normal(n), f_star=-math.inf)
