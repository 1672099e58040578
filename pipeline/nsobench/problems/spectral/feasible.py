"""Bounds on the value of a general SDP, each from a point that was made feasible."""

import math

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from nsobench.core.problem import Array
from nsobench.problems.spectral.blocks import BlockSdp

# The residual of each constraint, relative to ‖A_i‖‖X‖, that counts as rounding.
_ROUNDING = 4e-15
_ROUNDS = 60


def upper_bound(sdp: BlockSdp, y: Array, u: Array | None) -> tuple[float, Array]:
    """bᵀy at a y with C − Aᵀy ⪯ 0, and that y. With Aᵀu = I, a step along u makes any y feasible."""
    for margin in (0.0, 1.0) if u is not None else (0.0,):
        values = sdp.spectrum(sdp.pencil(y))
        rounding = 1e-15 * abs(values).max()
        if u is not None and not margin:
            y = y + (values[0] + 8 * rounding) * u
        elif values[0] <= -rounding:
            return float(sdp.b @ y), y
    return math.inf, y


def lower_bound(sdp: BlockSdp, x: Array, y: Array) -> float:
    """⟨C, X⟩ at an X ⪰ 0 near `x` that meets the constraints to rounding; −∞ if none is found.

    Gauss-Newton steps act on a factor of X, so X stays semidefinite. What remains of the residual is
    charged at the price of the multipliers y.
    """
    factors = []
    for X in sdp.views(x):
        weights, vectors = np.linalg.eigh(X)
        rank = max(int((weights > 1e-15 * abs(x).max()).sum(axis=1).max()), 1)
        factors.append((vectors * np.sqrt(weights.clip(0))[:, None])[:, :, -rank:])
    norms = np.sqrt(sdp.A.multiply(sdp.A).sum(axis=1)).clip(1e-300)
    best = math.inf
    for _ in range(_ROUNDS):
        x = np.concatenate([(V @ V.transpose(0, 2, 1)).ravel() for V in factors])
        residual = sdp.b - sdp.A @ x
        error = abs(residual / norms).max() / (np.linalg.norm(x) or 1e-300)
        if error <= _ROUNDING:
            return float(sdp.c @ x - abs(y) @ abs(residual))
        if not error < 100 * best:
            break
        best = min(best, error)
        factors = _gauss_newton(sdp, factors, residual, norms)
    return -math.inf


def _gauss_newton(sdp: BlockSdp, factors: list[Array], residual: Array, norms: Array) -> list[Array]:
    """The shortest change (Aᵀz)V of the factors that removes the residual to first order."""
    adjoint = sdp.A.T

    def change(z: Array) -> list[Array]:
        return [Z @ V for Z, V in zip(sdp.views(adjoint @ z), factors, strict=True)]

    def effect(z: Array) -> Array:
        products = [
            (D @ V.transpose(0, 2, 1)).ravel() for D, V in zip(change(z / norms), factors, strict=True)
        ]
        return 2 * (sdp.A @ np.concatenate(products)) / norms

    normal = LinearOperator((len(norms),) * 2, effect, dtype=float)
    with np.errstate(all="ignore"):
        z = cg(normal, residual / norms, rtol=1e-4, maxiter=400)[0] / norms
    return [V + D for V, D in zip(factors, change(z), strict=True)]
