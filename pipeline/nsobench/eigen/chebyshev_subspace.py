"""Leading eigenpairs of a large M = B + Diag(d) by Chebyshev-filtered subspace iteration (Zhou and Saad).

No N×N array is made. The block is carried from point to point, and grows and shrinks with the number of
eigenvalues that have weight in the smoothing, up to a limit. Its accuracy follows μ, so this solver serves
to solve large problems, not to study rounding errors.
"""

import numpy as np
from scipy.linalg import qr

from nsobench.core.problem import Array
from nsobench.eigen.rayleigh_ritz import RitzPairs, rayleigh_ritz, weight_bounds
from nsobench.eigen.simd import LANES
from nsobench.eigen.sparse_matrix import SparseMatrix

_LEAST_WEIGHT = 1e-7
_ROUNDS, _HIGHEST_DEGREE, _PROBE_STEPS = 40, 400, 100


class FilteredBlock:
    def __init__(self, matrix: SparseMatrix, most: int) -> None:
        self._matrix = matrix
        self._most = min(most, matrix.order)
        self._rng = np.random.default_rng(0)
        self._X: Array = self._rng.standard_normal((matrix.order, self._size_for(1)))
        self._absolute, self._perron = abs(matrix.B), np.ones(matrix.order)

    def _size_for(self, wanted: int) -> int:
        """Spare vectors put a gap between the wanted eigenvalues and those that the filter damps."""
        return min(LANES * ((wanted + max(wanted // 4, 32)) // LANES + 1), self._matrix.order)

    def leading(self, d: Array, width: float, least: int = 1) -> tuple[Array, Array]:
        lowest, norm = self._lower_bound(d), self._matrix.norm_bound(d)
        # An eigenvalue's error is about the square of its residual over the gap.
        tolerance = max(2e-5 * np.sqrt(width * norm), 1e-9 * norm)
        X = self._with_probe(d, self._X, norm)
        for round_ in range(_ROUNDS):
            ritz = self._project(d, X)
            weights = weight_bounds(ritz.values, width)
            weights[:least] = 1
            wanted = min(int(np.count_nonzero(weights > _LEAST_WEIGHT)), max(self._most, least))
            excess = ritz.norms[:wanted] * np.sqrt(weights[:wanted]) / tolerance
            if wanted < self._most:
                excess = np.append(excess, _doubt(ritz, wanted, tolerance))
            size = self._size_for(wanted)
            missing = size - X.shape[1] if size > X.shape[1] + LANES or wanted == X.shape[1] else 0
            # Every point gets one filtering at least, which lets the probe's findings grow.
            if round_ and excess.max() <= 1 and not missing:
                self._X = ritz.X[:, : max(size, X.shape[1] - LANES)]
                return ritz.values[:wanted], ritz.X[:, :wanted]
            X = self._filter(d, ritz, excess, lowest, missing)
        self._X = ritz.X
        if excess[0] > 1e3:
            raise ArithmeticError("the sparse eigensolver does not converge; raise max_eigenvalues")
        return ritz.values[:wanted], ritz.X[:, :wanted]

    def _lower_bound(self, d: Array) -> float:
        """Gershgorin's bound, scaled by a vector that power steps move towards the best one."""
        for _ in range(3):
            u = self._perron
            image = self._absolute @ u + (d.max() - d) * u
            self._perron = (image / (image.max() or 1.0) + 0.2 * u).clip(1e-3)
        return float(max(d.max() - (image / u).max(), (d - self._matrix.row_sums).min()))

    def _with_probe(self, d: Array, X: Array, norm: float) -> Array:
        """Put in what Lanczos finds from a random start: the block may be blind to a new eigenvector."""
        probe = self._rng.standard_normal(len(d))
        probe -= X[:, :-1] @ (X[:, :-1].T @ probe)
        found = self._matrix.lanczos(d, probe, 1e-12 * norm, _PROBE_STEPS, _PROBE_STEPS).vector
        found += 1e-6 * probe / np.linalg.norm(probe)
        found -= X[:, :-1] @ (X[:, :-1].T @ found)
        return np.column_stack((X[:, :-1], found / np.linalg.norm(found)))

    def _project(self, d: Array, X: Array) -> RitzPairs:
        X = X / np.sqrt(np.einsum("ij,ij->j", X, X))
        ritz = rayleigh_ritz(X, self._matrix.times(d, X))
        if ritz is None or _defect(ritz.X, self._rng) > 1e-11:
            X = np.ascontiguousarray(qr(X, mode="economic", check_finite=False)[0])
            ritz = rayleigh_ritz(X, self._matrix.times(d, X))
        assert ritz is not None
        return ritz

    def _filter(self, d: Array, ritz: RitzPairs, excess: Array, lowest: float, missing: int) -> Array:
        """Damp the spectrum below the block, each eight vectors for as long as their residuals need."""
        values, X = ritz.values, ritz.X
        span = max(values[0] - lowest, 1e-12 * self._matrix.norm_bound(d))
        cut = np.clip(values[-min(2, len(values))], values[0] - 0.99 * span, values[0] - 1e-4 * span)
        centre, radius = (cut + values[0] - span) / 2, (cut - values[0] + span) / 2
        rates = np.arccosh(np.maximum((values - centre) / radius, 1 + 1e-6))
        # The top may outgrow the bottom only so far before the block loses its rank.
        ceiling = min(_HIGHEST_DEGREE, 12 / rates[0])
        needed = np.minimum(np.log(np.maximum(4 * excess, 1)) / rates[: len(excess)], ceiling)
        if missing:
            X = np.column_stack((X, self._rng.standard_normal((len(d), missing))))
        spare = ceiling if missing else max(needed.max() / 2, 4)
        degrees = np.full(-(-X.shape[1] // LANES) * LANES, spare)
        degrees[: len(needed)] = np.maximum(needed, spare)
        per_panel = np.ceil(degrees.reshape(-1, LANES).max(axis=1)).astype(np.int64)
        return self._matrix.filter(d, X, per_panel, centre, radius, np.exp(rates[0]))


def _doubt(ritz: RitzPairs, wanted: int, tolerance: float) -> Array:
    """Above 1 for each runner-up whose residual is large enough to hide that it belongs to the wanted."""
    values, following = ritz.values, slice(wanted, wanted + 2 * LANES)
    gap = values[0] - values[-min(2, len(values))]
    return ritz.norms[following] / np.sqrt(0.05 * gap * (values[0] - values[following])).clip(tolerance)


def _defect(X: Array, rng: np.random.Generator) -> float:
    """How far the columns are from orthonormal, estimated with one vector."""
    z = rng.standard_normal(X.shape[1])
    return float(abs(X.T @ (X @ z) - z).max())
