"""Nesterov's smoothing of a maximum: μ log Σ exp(v_i/μ) − μ log N, which lies within μ log N below it."""

import math

import numpy as np

from nsobench.core.compiled import kernel
from nsobench.core.problem import Array

_LOG_ROUNDING = 53 * math.log(2)


@kernel("f8(f8, i8)")
def reach(mu: float, count: int) -> float:
    """All terms further than this below the largest weigh less together than one rounding error."""
    return mu * (_LOG_ROUNDING + math.log(count))


@kernel("Tuple((f8, f8, f8[::1]))(f8[:], f8, i8, f8)", reorder=False)
def soft_maximum(values: Array, mu: float, count: int, extra: float) -> tuple[float, float, Array]:
    """The smoothed maximum, the maximum, and the derivative of the first with respect to each value.

    The maximum is over `count` terms: `values`, the constant `extra` (−∞ for none), and any that are out of
    reach and so left out.
    """
    top = extra
    for value in values:
        top = value if value > top else top
    cut = -reach(mu, count)
    weights = np.zeros(len(values))
    total = math.exp((extra - top) / mu)
    for i, value in enumerate(values):
        if not value - top < cut:
            weights[i] = math.exp((value - top) / mu)
            total += weights[i]
    weights /= total
    return top + mu * math.log(total / count), top, weights
