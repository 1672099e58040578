"""The pencil M(y) = C − Diag y with a sparse C: Max Cut, and every SDP that only fixes the diagonal."""

from functools import partial
from typing import Literal

import numpy as np
from scipy import sparse

from nsobench.core.problem import Array
from nsobench.problems.spectral.dense import lapack_leading
from nsobench.problems.spectral.filtered import FilteredBlock
from nsobench.problems.spectral.objective import Spectrum
from nsobench.problems.spectral.sparse import SparseMatrix
from nsobench.problems.spectral.tracker import Tracker

# Below this order a block of vectors is as large as the matrix.
_SMALLEST_SPARSE_ORDER = 100


class DiagonalPencil:
    def __init__(self, C: sparse.csr_array, oracle: Literal["fast", "dense", "sparse"], most: int) -> None:
        self.order = C.shape[0]
        self._diagonal = C.diagonal()
        B = sparse.csr_array(C - sparse.diags_array(self._diagonal))
        B.eliminate_zeros()
        lengths = np.diff(B.indptr)
        # A row without neighbours is an eigenpair by itself, and would only crowd the solver's block.
        self.alone = np.flatnonzero(lengths == 0)
        self.linked = np.argsort(lengths, kind="stable")[len(self.alone) :]
        self._matrix = SparseMatrix(sparse.csr_array(B[self.linked][:, self.linked]))
        self._block = None
        if oracle == "dense":
            self._solve = partial(_by_lapack, self._matrix)
        elif oracle == "sparse" and len(self.linked) > _SMALLEST_SPARSE_ORDER:
            self._block = FilteredBlock(self._matrix, most)
            self._solve = partial(self._block.leading)
        else:
            self._solve = partial(Tracker(self._matrix).leading)

    def eigenpairs(self, y: Array, width: float) -> tuple[Array, Array]:
        """The leading pairs of the linked rows alone."""
        return self._solve((self._diagonal - y)[self.linked], width)

    def leading(self, y: Array, width: float) -> Spectrum:
        found, V = self.eigenpairs(y, width)
        values = np.concatenate((found, self._diagonal[self.alone] - y[self.alone]))
        falling = np.argsort(-values, kind="stable")

        def gradient(sorted_weights: Array) -> Array:
            weights, g = np.empty(len(values)), np.empty(self.order)
            weights[falling] = -sorted_weights
            g[self.linked], g[self.alone] = (V * V) @ weights[: len(found)], weights[len(found) :]
            return g

        return Spectrum(values[falling], gradient)

    def eigenvalues(self, y: Array, count: int) -> Array:
        d = self._diagonal - y
        if self._block:
            found = self._block.leading(d[self.linked], 0.0, least=count)[0]
        else:
            found = np.linalg.eigvalsh(self._matrix.dense(d[self.linked]))
        return np.sort(np.concatenate((found, d[self.alone])))[::-1][:count]


def _by_lapack(matrix: SparseMatrix, d: Array, width: float) -> tuple[Array, Array]:
    return lapack_leading(matrix.dense(d), width)
