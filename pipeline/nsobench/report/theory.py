"""What the paper proves and observes about f(x) = a|x₁| + Σ x_i."""

import math

import numpy as np

from nsobench.core.problem import Array
from nsobench.core.status import Status
from nsobench.report.runs import Run


def lbfgs1_proved(n: int) -> float:
    """Theorem 2: scaled L-BFGS-1 fails for every a from this one on."""
    return 2 * math.sqrt(n - 1)


def lbfgs1_observed(n: int) -> float:
    return math.sqrt(3 * (n - 1))


def lbfgs1_armijo(a: Array, n: int) -> Array:
    """Theorem 1: with any Armijo-Wolfe search, scaled L-BFGS-1 fails for every c1 above this one."""
    a = np.where(a >= lbfgs1_proved(n), a, np.nan)
    return (n - 1) / (n - 1 + a * a + a * np.sqrt(a * a - 3 * (n - 1)))


def gradient_armijo(a: Array, n: int) -> Array:
    """The gradient method fails for every c1 above this one."""
    return (n - 1) / (n - 1 + a * a)


def fails(run: Run) -> bool:
    """A method succeeds by finding an unbounded direction, or by still descending when its budget ends."""
    return run.stalled or run["status"] == Status.ERROR
