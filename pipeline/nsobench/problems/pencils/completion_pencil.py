"""The pencil of matrix completion: M(y) = −[[I, Y], [Yᵀ, I]] with Y = Bᵀy.

Its eigenvalues are −1 ± σ_i(Y), and −1 for the rest.
"""

import numpy as np

from nsobench.core.problem import Array
from nsobench.eigen.dense_solver import lapack_leading, leading
from nsobench.formats.observations import Observations
from nsobench.problems.pencils.objective import Spectrum


class BipartitePencil:
    def __init__(self, observed: Observations, dense: bool) -> None:
        if observed.shape[0] > observed.shape[1]:
            observed = Observations(observed.shape[::-1], observed.columns, observed.rows, observed.values)
        self.order = sum(observed.shape)
        self._shape = observed.shape
        self._positions = observed.rows * observed.shape[1] + observed.columns
        self._dense = dense

    def _scatter(self, y: Array) -> Array:
        Y = np.zeros(self._shape)
        Y.put(self._positions, y)
        return Y

    def leading(self, y: Array, width: float) -> Spectrum:
        Y = self._scatter(y)
        if self._dense:
            return self._by_whole_matrix(Y, width)
        # The Gram matrix gives the singular values near the top to full accuracy, but not the small ones.
        gram = Y.dot(Y.T)
        bound = np.sqrt(gram.trace())
        squares, U = leading(gram, 2 * width * bound)
        if squares[0] <= (2 * width) ** 2 or bound == 0:
            return self._by_svd(Y)
        kept = np.count_nonzero(squares >= squares[0] / 4)
        sigma, U = np.sqrt(squares[:kept]), U[:, :kept]
        return Spectrum(sigma - 1, lambda w: (U * (w / sigma)).dot(U.T.dot(Y)).take(self._positions))

    def _by_svd(self, Y: Array) -> Spectrum:
        U, sigma, Vt = np.linalg.svd(Y, full_matrices=False)
        k = len(sigma)
        return Spectrum(
            self._spectrum(sigma), lambda w: ((U * (w[:k] - w[: -k - 1 : -1])) @ Vt).take(self._positions)
        )

    def _by_whole_matrix(self, Y: Array, width: float) -> Spectrum:
        k, rest = self._shape
        values, V = lapack_leading(-np.block([[np.eye(k), Y], [Y.T, np.eye(rest)]]), width)
        return Spectrum(values, lambda w: -2 * ((V[:k] * w) @ V[k:].T).take(self._positions))

    def _spectrum(self, sigma: Array) -> Array:
        return np.concatenate((sigma, np.zeros(self.order - 2 * len(sigma)), -sigma[::-1])) - 1

    def eigenvalues(self, y: Array, count: int) -> Array:
        return self._spectrum(np.linalg.svd(self._scatter(y), compute_uv=False))[:count]
