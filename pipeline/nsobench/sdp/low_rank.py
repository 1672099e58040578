"""max ⟨C, X⟩ subject to diag X = b, by block coordinate ascent on a factor X = VVᵀ (Burer and Monteiro).

Every V gives a feasible X. The multipliers y, raised by λmax(C − Diag y), give a feasible dual point.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.linalg import eigh

from nsobench.core.compiled import kernel
from nsobench.core.problem import Array
from nsobench.eigen.top_bound import certified_top
from nsobench.problems.fixed_diagonal import FixedDiagonal
from nsobench.sdp.bracket import Reference, multiplicity, widened

_DENSE_ORDER = 6000
# Multiply-adds, so that a hard instance ends in about a minute with a wider bracket.
_WORK = 1.5e11


@kernel("f8(i4[::1], i4[::1], f8[::1], f8[::1], f8[:, ::1], f8, i8)")
def _sweeps(
    starts: Array, columns: Array, entries: Array, b: Array, V: Array, omega: float, count: int
) -> float:
    """Turn each row towards its best direction, over-relaxed. Returns the last sweep's largest turn."""
    rank = V.shape[1]
    pull = np.empty(rank)
    for _ in range(count):
        turn = 0.0
        for i in range(len(b)):
            pull[:] = 0.0
            for k in range(starts[i], starts[i + 1]):
                other, weight = V[columns[k]], entries[k]
                for r in range(rank):
                    pull[r] += weight * other[r]
            size = moved = new_size = 0.0
            for r in range(rank):
                size += pull[r] * pull[r]
            if size == 0:
                continue
            row, scale = V[i], math.sqrt(b[i] / size)
            for r in range(rank):
                step = scale * pull[r] - row[r]
                moved += step * step
                row[r] += omega * step
                new_size += row[r] * row[r]
            scale = math.sqrt(b[i] / new_size)
            for r in range(rank):
                row[r] *= scale
            turn = max(turn, moved / b[i])
    return math.sqrt(turn)


def ascent(sdp: FixedDiagonal) -> Iterator[Array]:
    """The one factor V after each batch of sweeps, until it stands still or the work is spent."""
    C, b, n = sdp.C, sdp.b, len(sdp.b)
    B = sparse.csr_array(C - sparse.diags_array(C.diagonal()))
    # With r(r + 1)/2 > n some optimal X has rank below r.
    rank = min(math.isqrt(2 * n) + 2, n)
    V = np.random.default_rng(0).standard_normal((n, rank))
    V *= np.sqrt(b / (V * V).sum(axis=1))[:, None]
    rows = B.indptr.astype(np.int32), B.indices.astype(np.int32), B.data
    omega, turn = 1.7, 1.0
    for _ in range(min(max(int(_WORK / (200 * rank * (B.nnz + 8 * n))), 3), 500)):
        previous, turn = turn, _sweeps(*rows, b, V, omega, 200)
        yield V
        if turn < 1e-14:
            break
        if turn > previous / 10:
            omega = min(1 + omega / 2, 1.97)


def multipliers(sdp: FixedDiagonal, V: Array) -> tuple[Array, sparse.csr_array]:
    """The y with bᵀy = ⟨C, VVᵀ⟩ that V suggests, and C − Diag y."""
    y = ((sdp.C @ V) * V).sum(axis=1) / sdp.b
    return y, sparse.csr_array(sdp.C - sparse.diags_array(y))


def solve_fixed_diagonal(sdp: FixedDiagonal, alpha: float | None) -> Reference:
    *_, V = ascent(sdp)
    b, (n, rank), (y, M) = sdp.b, V.shape, multipliers(sdp, V)
    scale = float(abs(M).sum(axis=1).max())
    if n <= _DENSE_ORDER:
        spectrum = eigh(M.toarray(), eigvals_only=True, overwrite_a=True, check_finite=False)[::-1]
        top, nullity = spectrum[0], multiplicity(spectrum - spectrum[0], 0.0, scale)
    else:
        spectrum, top, nullity = np.empty(0), certified_top(M, 0.0), -1
    value, trace = math.fsum(b * y), b.sum()
    return Reference(
        *widened(value, value + trace * max(top, 0.0), 1e-15 * trace * scale),
        spectrum - top,
        nullity,
        f"rank-{rank} factorisation by coordinate ascent",
        f"alpha is too small: the trace of X is {trace:g}" if alpha and alpha < trace else "",
    )
