"""Whether a run ended at a nearly stationary point, by the test of Lewis and Overton (2013).

At a kink no gradient is small, but a convex combination of those nearby is.
"""

from collections import deque

import numpy as np

from nsobench.core.oracle import Point
from nsobench.solvers.simplex_qp import hull_weights

# Gradients count within this distance of the final point, as in that paper.
_RADIUS = 1e-4
# SciPy's default gtol for BFGS. Here it is relative to the gradients, where those are longer than 1.
_TOLERANCE = 1e-5
# A kink needs up to n + 1 gradients, and a line search spends several evaluations on each.
_PER_VARIABLE, _LEAST_POINTS = 10, 200
# Numbers that are kept, so that the test takes less than a second.
_MOST_NUMBERS = 500_000


class RecentPoints:
    def __init__(self, n: int) -> None:
        count = min(_LEAST_POINTS + _PER_VARIABLE * n, _MOST_NUMBERS // n)
        self._points: deque[Point] = deque(maxlen=count)
        self.add = self._points.append

    def are_stationary_at(self, final: Point, tolerance: float | None) -> bool:
        near = [each for each in self._points if each.finite and np.linalg.norm(each.x - final.x) <= _RADIUS]
        G = np.array([final.g, *(each.g for each in near)])
        if tolerance is None:
            tolerance = _TOLERANCE * max(1.0, abs(final.g).max())
        return bool(abs(hull_weights(G) @ G).max() <= tolerance)
