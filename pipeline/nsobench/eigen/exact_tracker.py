"""Leading eigenpairs of M = B + Diag(d) to full accuracy, along the points of one run.

Lanczos is cheap while the top eigenvalue stands apart, an anchor while steps are short, and the dense
method settles all that is in doubt. Choices rest on counted work, never on time, so runs are reproducible.
"""

import math
from collections import deque

import numpy as np

from nsobench.core.problem import Array
from nsobench.eigen import dense_solver
from nsobench.eigen.anchored_davidson import Anchor, is_near
from nsobench.eigen.simd import LANES
from nsobench.eigen.sparse_matrix import SparseMatrix

# Residuals, relative to ‖M‖. An anchor's lie beyond its gap, so they harm the vectors less.
_LANCZOS_TOLERANCE, _ANCHOR_TOLERANCE = 4e-15, 4e-14
# Up to this order the dense method is faster than any iteration.
_SMALLEST_ORDER = 200
# Before the first anchor, the gap below the block is guessed as this share of ‖M‖.
_FIRST_GAP = 0.02
# A smoothing is wide if it spans more than this part of the gap. Its block must then reach well below it,
# and is so many times larger; a cluster only needs spare vectors.
_WIDE_PART, _WIDE_GROWTH = 20, 3
_SPARE_VECTORS, _SMALLEST_BLOCK = 16, 32
# A block pays only while the matrix has so many rows for each of its vectors.
_ROWS_PER_VECTOR = 5
# What making an anchor costs, in dense decompositions, and the corrections that a fresh one needs anyway.
_ANCHOR_COST, _USUAL_CORRECTIONS = 3, 6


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
        gap = max(self._anchor.gap if self._anchor else _FIRST_GAP * norm, 2 * width)
        k = self._block_size(is_wide=width > gap / _WIDE_PART)
        due = self._lost_work > _ANCHOR_COST * self._dense_work and _ROWS_PER_VECTOR * k < self._matrix.order
        if due and is_near(d, self._recent[0], gap / 2):
            self._anchor, self._lost_work = Anchor(self._matrix, d, k), 0
        if self._anchor and self._anchor.covers(d, width):
            found = self._anchor.leading(d, width, _ANCHOR_TOLERANCE * norm)
            self._lost_work += max(self._anchor.work - _USUAL_CORRECTIONS, 0) * self._correction_work
            if found:
                return found
        return self._by_lanczos(d, width, _LANCZOS_TOLERANCE * norm) if self._wanted == 1 else None

    def _block_size(self, is_wide: bool) -> int:
        needed = _WIDE_GROWTH * self._wanted if is_wide else self._wanted
        return max(_SMALLEST_BLOCK, LANES * math.ceil((needed + _SPARE_VECTORS) / LANES))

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
