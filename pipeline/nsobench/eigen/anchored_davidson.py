"""Leading eigenpairs of M = B + Diag(d) near a point d₀ where a dense decomposition was made.

The anchor keeps the top k eigenpairs (Λ, Q) of M₀, and P ≈ (Λ₁ − M₀)⁻¹ on their complement. A block X of k
vectors follows the top of the spectrum by Jacobi-Davidson corrections, preconditioned with P.

No eigenvalue is missed. If s is the sine of the angle between X and Q, then on the complement of X

    M ≤ β = Λ_{k+1} + s²(Λ₁ − Λ_{k+1}) + max(d − d₀).

By the Schur complement, M then has no more eigenvalues above any σ > β than Θ + RᵀR/(σ − β) has.
"""

import numpy as np
from scipy.linalg import eigh, lapack

from nsobench.core.problem import Array
from nsobench.eigen.rayleigh_ritz import RitzPairs, rayleigh_ritz, weight_bounds
from nsobench.eigen.sparse_matrix import SparseMatrix

_ROUNDS, _CORRECTIONS = 8, 6


class Anchor:
    def __init__(self, matrix: SparseMatrix, d: Array, k: int) -> None:
        n = matrix.order
        self._matrix, self._d = matrix, d.copy()
        M = matrix.dense(d)
        values, vectors = eigh(M, subset_by_index=[n - k - 1, n - 1], check_finite=False)
        self.work = 0
        self._norm = matrix.norm_bound(d)
        self._P: Array | None = None
        self.gap = float(values[-1] - values[0]) if len(values) == k + 1 else 0.0
        if self.gap < 1e-4 * self._norm:
            return
        self._below = values[0]
        self._X = self._Q = np.ascontiguousarray(vectors[:, :0:-1])
        # Single precision is enough for a preconditioner. Adding QQᵀ makes the matrix definite.
        Q = self._Q.astype(np.float32)
        shifted = ((np.diag(np.full(n, values[-1])) - M) / self._norm).astype(np.float32) + Q @ Q.T
        factor, failed = lapack.spotrf(shifted, overwrite_a=True)
        if not failed:
            P = lapack.spotri(factor, overwrite_c=True)[0]
            self._P = np.ascontiguousarray(P + np.triu(P, 1).T)

    def covers(self, d: Array, width: float) -> bool:
        return self._P is not None and width < self.gap / 2 and is_near(d, self._d, self.gap)

    def leading(self, d: Array, width: float, tolerance: float) -> tuple[Array, Array] | None:
        """None if it cannot vouch for the answer."""
        self.work = 0
        X = self._X
        MX = self._matrix.times(d, X)
        for _ in range(_ROUNDS):
            ritz = rayleigh_ritz(X, MX)
            if ritz is None:
                break
            values, X, R, norms = ritz
            weights = weight_bounds(values, width)
            wanted = int(np.count_nonzero(weights))
            # A neighbour's residual r moves the wanted vectors by about r²/(gap · distance).
            distance = np.maximum(values[0] - width - values, 0)
            allowed = np.sqrt(1e-3 * self.gap * distance).clip(tolerance)
            allowed[:wanted] = (tolerance / weights[:wanted]).clip(max=1e3 * tolerance + 1e-4 * width)
            active = np.flatnonzero(norms > allowed)
            if not len(active):
                if not self._is_complete(d, ritz, wanted, width):
                    break
                self._X = X
                return self._polished(d, X[:, :wanted])
            MX = R + X * values
            X[:, active], MX[:, active] = self._correct(d, ritz, active, allowed[active])
        self._X = self._Q
        return None

    def _correct(self, d: Array, ritz: RitzPairs, active: np.ndarray, allowed: Array) -> tuple[Array, Array]:
        """Richardson steps on (I − XXᵀ)(M − θ)(x + t) = 0 with t ⊥ X, for each active pair."""
        X, values = ritz.X, ritz.values[active]
        V, R = X[:, active], ritz.R[:, active]
        # While a neighbour is inaccurate, the next rotation would spoil what is gained beyond this.
        allowed = np.maximum(allowed / 2, ritz.norms[active] * (1e-3 if len(active) > 3 else 0))
        for _ in range(_CORRECTIONS):
            self.work += 1
            T = self._precondition((R / self._norm).astype(np.float32)).astype(np.float64)
            V += T - X @ (X.T @ T)
            MV = self._matrix.times(d, V)
            R = MV - V * values
            R -= X @ (X.T @ R)
            if (np.einsum("ij,ij->j", R, R) <= allowed**2).all():
                break
        return V, MV

    def _precondition(self, R: np.ndarray) -> np.ndarray:
        if R.shape[1] > 5:
            return self._P @ R
        return np.stack([self._P @ np.ascontiguousarray(r) for r in R.T], axis=1)

    def _is_complete(self, d: Array, ritz: RitzPairs, wanted: int, width: float) -> bool:
        values, X, R, _ = ritz
        overlap = self._Q.T @ X
        sine_squared = len(values) - np.vdot(overlap, overlap)  # the sum of all of them bounds the largest
        beta = self._below + sine_squared * self.gap + (d - self._d).max()
        sigma = values[0] - width
        if wanted == len(values) or sigma - beta < 0.05 * self.gap:
            return False
        # The wanted residuals are negligible, so only the others can hide an eigenvalue above σ.
        rest = R[:, wanted:]
        slack = 1e-15 * self._norm + 0.01 * width
        test = np.diag(sigma + slack - values[wanted:]) - rest.T @ rest / (sigma - beta)
        return not lapack.dpotrf(test)[1]

    def _polished(self, d: Array, V: Array) -> tuple[Array, Array]:
        """Values from a fresh product, free of the rounding errors that the rotations gathered."""
        squares = np.einsum("ij,ij->j", V, V)
        return np.einsum("ij,ij->j", V, self._matrix.times(d, V)) / squares, V / np.sqrt(squares)


def is_near(d: Array, other: Array, gap: float) -> bool:
    """Whether corrections would converge quickly. A constant shift does not move eigenvectors."""
    change = d - other
    change -= change.mean()
    return bool(change.max() < 0.7 * gap and change.dot(change) < len(d) * (0.12 * gap) ** 2)
