"""A pencil of dense matrices, for the max eigenvalue problem."""

import numpy as np

from nsobench.core.problem import Array
from nsobench.problems.spectral.dense import lapack_leading, leading
from nsobench.problems.spectral.objective import Spectrum


class DensePencil:
    """The plain form: full matrices and LAPACK."""

    def __init__(self, C: Array, A: Array) -> None:
        self.order = len(C)
        self._C, self._A = C, A.reshape(len(A), -1)

    def matrix(self, y: Array) -> Array:
        return self._C - (y @ self._A).reshape(self._C.shape)

    def leading(self, y: Array, width: float) -> Spectrum:
        values, V = lapack_leading(self.matrix(y), width)
        return Spectrum(values, lambda weights: -(self._A @ ((V * weights) @ V.T).ravel()))

    def eigenvalues(self, y: Array, count: int) -> Array:
        return np.linalg.eigvalsh(self.matrix(y))[::-1][:count]


class PackedPencil(DensePencil):
    """Keeps one triangle of each A_i. At the paper's size, all of them then stay in the cache."""

    def __init__(self, C: Array, A: Array) -> None:
        self.order = len(C)
        i, j = np.triu_indices(self.order)
        self._C, self._A = C[i, j], np.ascontiguousarray(A[:, i, j])
        self._triangle = i * self.order + j
        self._times = np.where(i == j, -1.0, -2.0)
        self._square = np.empty(C.shape, np.intp)
        self._square[i, j] = self._square[j, i] = np.arange(len(i))

    def matrix(self, y: Array) -> Array:
        return (self._C - y.dot(self._A)).take(self._square)

    def leading(self, y: Array, width: float) -> Spectrum:
        values, V = leading(self.matrix(y), width)
        return Spectrum(values, lambda w: self._A.dot((V * w).dot(V.T).take(self._triangle) * self._times))
