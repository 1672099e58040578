"""Leading eigenpairs of M = B + Diag(d) to full accuracy, along the points of one run.

Lanczos is cheap while the top eigenvalue stands apart, an anchor while steps are short, and the dense
method settles all that is in doubt. Choices rest on counted work, never on time, so runs are reproducible.
"""

from collections import deque

import numpy as np

from nsobench.core.problem import Array
from nsobench.eigen import dense_solver
from nsobench.eigen.anchored_davidson import Anchor, is_near
from nsobench.eigen.sparse_matrix import SparseMatrix

# Residuals, relative to ‖M‖. An anchor's lie beyond its gap, so they harm the vectors less.
_LANCZOS_TOLERANCE, _ANCHOR_TOLERANCE = 4e-15, 4e-14
_SMALLEST_ORDER = 200


class Tracker:
    def __init__(self, matrix: SparseMatrix) -> None:
        n = matrix.order
        self._matrix = matrix
        self._starts = np.random.default_rng(0).standard_normal((2, n))
        self._anchor: Anchor | None = None
        self._recent: deque[Array] = deque(maxlen=8)
        self._wanted = 1
        # Work is counted in Lanczos steps. An anchor is renewed once its lack has cost as much as it does.
        step = matrix.B.nnz + 8 * n
        self._dense_work, self._correction_work = n**3 // (8 * step), n * n // step
        self._lost_work = 0

    def leading(self, d: Array, width: float) -> tuple[Array, Array]:
        found = self._iterate(d, width) if self._matrix.order > _SMALLEST_ORDER else None
        if found is None:
            self._lost_work += self._dense_work
            found = dense_solver.leading(self._matrix.dense(d), width)
        self._wanted = int(np.count_nonzero(found[0] >= found[0][0] - width))
        self._recent.append(d)
        return found

    def _iterate(self, d: Array, width: float) -> tuple[Array, Array] | None:
        norm = self._matrix.norm_bound(d)
        gap = max(self._anchor.gap if self._anchor else 0.02 * norm, 2 * width)
        # A wide smoothing needs a block that reaches well below it; a cluster only needs room.
        k = max(32, 8 * ((self._wanted * (3 if width > gap / 20 else 1) + 23) // 8))
        due = self._lost_work > 3 * self._dense_work and 5 * k < self._matrix.order
        if due and is_near(d, self._recent[0], gap / 2):
            self._anchor, self._lost_work = Anchor(self._matrix, d, k), 0
        if self._anchor and self._anchor.covers(d, width):
            found = self._anchor.leading(d, width, _ANCHOR_TOLERANCE * norm)
            self._lost_work += max(self._anchor.work - 6, 0) * self._correction_work
            if found:
                return found
        return self._by_lanczos(d, width, _LANCZOS_TOLERANCE * norm) if self._wanted == 1 else None

    def _by_lanczos(self, d: Array, width: float, tolerance: float) -> tuple[Array, Array] | None:
        """From a random start, never a warm one, which could be orthogonal to a new top eigenvector."""
        limit = min(max(self._dense_work // 2, 200), 2000)
        top = self._matrix.lanczos(d, self._starts[0], tolerance, limit)
        self._lost_work += top.steps
        v = top.vector[:, None]
        product = self._matrix.times(d, v)
        value = np.vdot(v, product)
        if not top.converged or not np.linalg.norm(product - value * v) <= 4 * tolerance:
            return None
        if width:
            # One start vector cannot reveal a multiple eigenvalue, so a second one looks for the runner-up.
            start = self._starts[1] - top.vector * top.vector.dot(self._starts[1])
            loose = max(width, 1e6 * tolerance)
            second = self._matrix.lanczos(d, start, min(loose, 1e9 * tolerance), limit, locked=top.vector)
            self._lost_work += second.steps
            if not second.converged or second.value + 2 * loose >= value:
                return None
        return np.array([value]), v
