"""Gradient sampling (Burke, Lewis and Overton, 2005).

Sample gradients in the ball of radius ε about x, and let g be the shortest vector in their convex hull with
∇f(x). If ‖g‖ ≤ ν, x is stationary at this radius, and ε falls. Else x ← x − t g/‖g‖ for the first t in
1, ½, ¼, … that lowers f; if there is none, ε falls too. The defaults are the paper's.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nsobench.core.memory import require_memory
from nsobench.core.options import Count, Positive
from nsobench.core.oracle import Oracle, Point
from nsobench.core.problem import Array
from nsobench.core.registry import Hints, solver
from nsobench.core.status import Status
from nsobench.solvers.simplex_qp import hull_weights

# The paper's: each radius is a tenth of the last, and a search halves its step at most 50 times.
_FALL, _HALVINGS = 10.0, 50


def _memory(n: int, options: Mapping[str, Any]) -> int:
    """The gradients, and the two copies that the least squares problem makes."""
    return 24 * n * (options["samples"] or 2 * n)


def _sampled_gradients(oracle: Oracle, centre: Point, radius: float, count: int) -> Array:
    gradients, n = [centre.g], len(centre.x)
    for _ in range(count):
        direction = oracle.rng.standard_normal(n)
        length = radius * oracle.rng.random() ** (1 / n)
        sample = oracle.evaluate(centre.x + length / np.linalg.norm(direction) * direction)
        if sample.finite:
            gradients.append(sample.g)
    return np.array(gradients)


def _lower_point(oracle: Oracle, start: Point, direction: Array) -> Point | None:
    for halvings in range(_HALVINGS + 1):
        trial = oracle.evaluate(start.x + 0.5**halvings * direction, 0.5**halvings)
        if trial.finite and trial.f < start.f:
            return trial
    return None


@solver
@Hints(memory=_memory, evaluations_per_iteration=100)
def gradient_sampling(
    oracle: Oracle,
    x0: Array,
    *,
    samples: Count | None = None,
    radius: Positive = 0.1,
    least_radius: Positive = 1e-6,
    tolerance: Positive = 1e-6,
) -> Status:
    """Gradient sampling, by default with 2n samples. It has converged if stationary at the least radius."""
    n = len(x0)
    require_memory(_memory(n, {"samples": samples}), f"gradient sampling for n = {n:,}", "lower samples")
    point = oracle.evaluate(x0, 0.0)
    oracle.accept(point)
    # Or a function in small units would be stationary everywhere.
    tolerance *= min(float(np.linalg.norm(point.g)), 1.0) or 1.0
    while True:
        gradients = _sampled_gradients(oracle, point, radius, samples or 2 * n)
        g = hull_weights(gradients) @ gradients
        length = np.linalg.norm(g)
        if length > tolerance and (lower := _lower_point(oracle, point, -g / length)):
            point = lower
            oracle.accept(point)
        elif radius > least_radius * (1 + 1e-9):  # the factor allows for rounding in the radii
            radius = max(radius / _FALL, least_radius)
        else:
            return Status.CONVERGED if length <= tolerance else Status.LINE_SEARCH_FAILED
