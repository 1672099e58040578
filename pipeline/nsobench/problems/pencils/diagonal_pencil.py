"""The pencil M(y) = C − Diag y with a sparse C: Max Cut, and every SDP that only fixes the diagonal."""

from functools import partial
from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from nsobench.core.problem import Array
from nsobench.eigen.chebyshev_subspace import FilteredBlock
from nsobench.eigen.dense_solver import lapack_leading
from nsobench.eigen.exact_tracker import Tracker
from nsobench.eigen.sparse_matrix import SparseMatrix
from nsobench.problems.pencils.objective import Spectrum, merged

# Below this order a block of vectors is as large as the matrix.
_SMALLEST_SPARSE_ORDER = 100
_LARGEST_ISLAND = 32


class Part(NamedTuple):
    """Eigenpairs of several diagonal blocks of one size. The first index of each array is the block."""

    rows: np.ndarray
    values: Array
    vectors: Array


class DiagonalPencil:
    """Every connected component adds a top eigenvalue at the optimum. So that they do not crowd the
    iterative solver's block, the small ones (islands) are decomposed densely, apart from the rest."""

    def __init__(self, C: sparse.csr_array, oracle: Literal["fast", "dense", "sparse"], most: int) -> None:
        self.order = C.shape[0]
        self._diagonal = C.diagonal()
        B = sparse.csr_array(C - sparse.diags_array(self._diagonal))
        B.eliminate_zeros()
        component = connected_components(B, directed=False)[1]
        sizes = np.bincount(component)
        apart = (sizes[component] <= _LARGEST_ISLAND) & (component != sizes.argmax()) & (oracle != "dense")
        self._islands = []
        for size in np.unique(sizes[component[apart]]):
            members = np.flatnonzero(apart & (sizes[component] == size))
            rows = members[np.argsort(component[members], kind="stable")].reshape(-1, size)
            entries = B[np.repeat(rows, size, axis=1).ravel(), np.tile(rows, size).ravel()]
            self._islands.append((rows, entries.reshape(-1, size, size)))

        rest = np.flatnonzero(~apart)
        self._rest = rest[np.argsort(np.diff(B.indptr)[rest], kind="stable")]
        self._matrix = SparseMatrix(sparse.csr_array(B[self._rest][:, self._rest]))
        self._block = None
        if oracle == "dense":
            self._solve = partial(_by_lapack, self._matrix)
        elif oracle == "sparse" and len(rest) > _SMALLEST_SPARSE_ORDER:
            self._block = FilteredBlock(self._matrix, most)
            self._solve = partial(self._block.leading)
        else:
            self._solve = partial(Tracker(self._matrix).leading)

    def _island_parts(self, d: Array) -> list[Part]:
        return [
            Part(rows, *np.linalg.eigh(B + d[rows][:, None] * np.eye(len(B[0])))) for rows, B in self._islands
        ]

    def parts(self, y: Array, width: float) -> list[Part]:
        d = self._diagonal - y
        values, vectors = self._solve(d[self._rest], width)
        return [Part(self._rest[None], values[None], vectors[None]), *self._island_parts(d)]

    def leading(self, y: Array, width: float) -> Spectrum:
        parts = self.parts(y, width)

        def gradient(weights: list[Array]) -> Array:
            g = np.empty(self.order)
            for (rows, _, V), own in zip(parts, weights, strict=True):
                g[rows] = -((V * V) @ own[:, :, None])[:, :, 0]
            return g

        return merged([part.values for part in parts], gradient)

    def eigenvalues(self, y: Array, count: int) -> Array:
        d = self._diagonal - y
        if self._block:
            found = self._block.leading(d[self._rest], 0.0, least=count)[0]
        else:
            found = np.linalg.eigvalsh(self._matrix.dense(d[self._rest]))
        every = np.concatenate([found, *(part.values.ravel() for part in self._island_parts(d))])
        return np.sort(every)[::-1][:count]


def _by_lapack(matrix: SparseMatrix, d: Array, width: float) -> tuple[Array, Array]:
    return lapack_leading(matrix.dense(d), width)
