"""The pencil of a general SDP. Its block-diagonal matrices are stored as one flat vector of dense blocks."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nsobench.core.problem import Array
from nsobench.formats.sdpa import SdpData

# Blocks up to this size are decomposed whole, all of one size in one call.
_BATCHED_SIZE = 24


class Stack(NamedTuple):
    """Blocks of one size, which lie together in the flat vector."""

    size: int
    blocks: int
    part: slice

    def view(self, flat: Array) -> Array:
        return flat[self.part].reshape(self.blocks, self.size, self.size)


def block_sizes(data: SdpData) -> np.ndarray:
    """A diagonal block counts as so many blocks of size 1."""
    return np.concatenate([[size] if size > 0 else np.ones(-size, int) for size in data.blocks])


class BlockSdp:
    """C and the rows of A as flat vectors, so that ⟨A_i, X⟩ is a dot product."""

    def __init__(self, data: SdpData) -> None:
        from scipy import sparse

        self.order, self.b = data.order, data.b
        sizes = block_sizes(data)
        by_size = np.argsort(sizes, kind="stable")
        offsets = np.empty(len(sizes), np.int64)
        offsets[by_size] = np.cumsum(sizes[by_size] ** 2) - sizes[by_size] ** 2
        self.stacks, end = [], 0
        for size, count in zip(*(a.tolist() for a in np.unique(sizes, return_counts=True)), strict=True):
            for together in [count] if size <= _BATCHED_SIZE else [1] * count:
                self.stacks.append(Stack(size, together, slice(end, end + together * size * size)))
                end = self.stacks[-1].part.stop

        block_of, first_row = np.repeat(np.arange(len(sizes)), sizes), np.cumsum(sizes) - sizes

        def position(i: np.ndarray, j: np.ndarray) -> np.ndarray:
            block = block_of[i]
            return offsets[block] + (i - first_row[block]) * sizes[block] + j - first_row[block]

        off = data.rows != data.columns
        rows = np.append(data.matrix, data.matrix[off])
        columns = np.append(position(data.rows, data.columns), position(data.columns[off], data.rows[off]))
        table = sparse.csr_array(
            (np.append(data.values, data.values[off]), (rows, columns)), (len(data.b) + 1, end)
        )
        self.c, self.A = table[[0]].toarray()[0], table[1:]
        self._adjoint = self.A.T
        self.row_norms = np.sqrt(self.A.multiply(self.A).sum(axis=1))
        self.row_norms[self.row_norms == 0] = 1
        self.identity = np.zeros(end)
        self.identity[position(np.arange(data.order), np.arange(data.order))] = 1

    def pencil(self, y: Array) -> Array:
        """M(y) = C − Aᵀy."""
        return self.c - self._adjoint @ y

    def views(self, flat: Array) -> Iterator[Array]:
        return (stack.view(flat) for stack in self.stacks)

    def spectrum(self, flat: Array) -> Array:
        """Every eigenvalue, falling."""
        return np.sort(np.concatenate([np.linalg.eigvalsh(M).ravel() for M in self.views(flat)]))[::-1]

    def identity_combination(self) -> Array | None:
        """The u with Aᵀu = I, if there is one. Every feasible X then has the trace bᵀu."""
        from scipy.sparse.linalg import lsqr

        u, norms = np.zeros(len(self.b)), self.row_norms
        for _ in range(2):
            left = self.identity - self._adjoint @ u
            u += lsqr(self._adjoint / norms, left, atol=1e-15, btol=1e-15, iter_lim=2000)[0] / norms
        return u if abs(self._adjoint @ u - self.identity).max() < 1e-11 else None
