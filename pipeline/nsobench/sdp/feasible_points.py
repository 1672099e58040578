"""Bounds on the value of a general SDP, each from a point that was made feasible."""

import math
from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg, lsqr

from nsobench.core.problem import Array
from nsobench.problems.pencils.block_sdp import BlockSdp

# The residual of each constraint, relative to ‖A_i‖‖X‖, that counts as rounding.
_ROUNDING = 4e-15
_ROUNDS = 100
# Multiply-adds that one direct Gauss-Newton step may take: about a second.
_DIRECT_WORK = 2e10
# Its damping falls by this factor with each step, down to singular values that are rounding noise.
_EASING, _NOISE = 0.3, 1e-12
Step = Callable[[BlockSdp, list[Array], Array, int], list[Array]]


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


def proves_infeasible(sdp: BlockSdp, y: Array) -> bool:
    """Aᵀy ≻ 0 and bᵀy < 0 leave no X ⪰ 0 with AX = b."""
    if not np.isfinite(y).all():
        return False
    values = sdp.spectrum(sdp.A.T @ y)
    return bool(values[-1] > 1e-12 * values[0] > 0 > sdp.b @ y + 1e-12 * abs(sdp.b) @ abs(y))


def lower_bound(sdp: BlockSdp, x: Array, y: Array, direct: bool = False) -> float:
    """⟨C, X⟩ at an X ⪰ 0 near `x` that meets the constraints to rounding; −∞ if none is found.

    What remains of the residual is charged at the price of the multipliers y. `direct` first tries steps
    that cost more, and that ill-conditioned constraints need.
    """
    if not np.isfinite(x).all():
        return -math.inf
    given = x
    is_affordable = len(sdp.b) ** 2 * len(x) <= _DIRECT_WORK
    for step in (_direct_step, _iterative_step) if direct and is_affordable else (_iterative_step,):
        x = _by_factor(sdp, given, step)
        if _error(sdp, x) <= _ROUNDING:
            break
    if np.isfinite(x).all() and not _error(sdp, x) <= _ROUNDING:
        x = _by_interior_point(sdp, x)
    if not _error(sdp, x) <= _ROUNDING:
        return -math.inf
    return float(sdp.c @ x - abs(y) @ abs(sdp.b - sdp.A @ x))


def _error(sdp: BlockSdp, x: Array) -> float:
    return float(abs((sdp.b - sdp.A @ x) / sdp.row_norms).max() / (np.linalg.norm(x) or 1e-300))


def _by_factor(sdp: BlockSdp, x: Array, step: Step) -> Array:
    """Gauss-Newton steps on a factor of X, which keep it semidefinite. They need no interior point."""
    factors, errors = [], []
    for X in sdp.views(x):
        weights, vectors = np.linalg.eigh(X)
        rank = max(int((weights > 1e-15 * abs(x).max()).sum(axis=1).max()), 1)
        factors.append((vectors * np.sqrt(weights.clip(0))[:, None])[:, :, -rank:])
    for number in range(_ROUNDS):
        x = np.concatenate([(V @ V.transpose(0, 2, 1)).ravel() for V in factors])
        errors.append(_error(sdp, x))
        if not errors[-1] > _ROUNDING or (len(errors) > 8 and errors[-1] > 0.8 * errors[-9]):
            break
        if errors[-1] == math.inf:
            break
        factors = step(sdp, factors, sdp.b - sdp.A @ x, number)
    return x


def _by_interior_point(sdp: BlockSdp, x: Array) -> Array:
    """Project onto the constraints, then move towards a definite feasible point until X is semidefinite."""

    def project(x: Array) -> Array:
        for _ in range(2):
            residual = (sdp.b - sdp.A @ x) / sdp.row_norms
            x = x + lsqr(sdp.A / sdp.row_norms[:, None], residual, atol=1e-15, btol=1e-15, iter_lim=2000)[0]
        return x

    centre = project(sdp.identity * (sdp.identity @ x) / sdp.order)
    if (room := sdp.spectrum(centre)[-1]) <= 0:
        return x
    x = project(x)
    lack = max(-sdp.spectrum(x)[-1], 0) + 1e-15 * np.linalg.norm(x)
    return x + lack / (lack + room) * (centre - x)


def _direct_step(sdp: BlockSdp, factors: list[Array], residual: Array, number: int) -> list[Array]:
    """The shortest change of the factors that removes the residual to first order, by a dense SVD.

    Control problems need this: their normal equations are singular to rounding. Damping keeps the first steps
    from overshooting, and must fade for the last ones to converge.
    """
    parts = []
    for stack, V in zip(sdp.stacks, factors, strict=True):
        A = sdp.A[:, stack.part].toarray().reshape(-1, stack.blocks, stack.size, stack.size)
        parts.append(2 * (A @ V).reshape(len(A), -1))
    jacobian = np.hstack(parts) / sdp.row_norms[:, None]
    U, sigma, Vt = np.linalg.svd(jacobian, full_matrices=False)
    residual = residual / sdp.row_norms
    damping = np.linalg.norm(residual) * _EASING**number + (_NOISE * sigma[0]) ** 2
    change = (sigma / (sigma**2 + damping) * (residual @ U)) @ Vt
    pieces = np.split(change, np.cumsum([V.size for V in factors]))
    return [V + piece.reshape(V.shape) for V, piece in zip(factors, pieces, strict=False)]


def _iterative_step(sdp: BlockSdp, factors: list[Array], residual: Array, number: int) -> list[Array]:
    """The shortest change (Aᵀz)V of the factors that removes the residual to first order.

    It is damped by the size of the residual (Levenberg-Marquardt), as the system is singular at a
    degenerate optimum.
    """
    adjoint, norms = sdp.A.T, sdp.row_norms
    damping = np.linalg.norm(residual / norms)

    def change(z: Array) -> list[Array]:
        return [Z @ V for Z, V in zip(sdp.views(adjoint @ z), factors, strict=True)]

    def effect(z: Array) -> Array:
        products = [
            (D @ V.transpose(0, 2, 1)).ravel() for D, V in zip(change(z / norms), factors, strict=True)
        ]
        return 2 * (sdp.A @ np.concatenate(products)) / norms + damping * z

    normal = LinearOperator((len(norms),) * 2, effect, dtype=float)
    with np.errstate(all="ignore"):
        z = cg(normal, residual / norms, rtol=1e-4, maxiter=400)[0] / norms
    return [V + D for V, D in zip(factors, change(z), strict=True)]
