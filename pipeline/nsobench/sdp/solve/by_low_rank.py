"""Coordinate ascent on a low-rank factor, until one factorisation proves that it has come close enough."""

import math

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dpotrf

from nsobench.core.problem import Array
from nsobench.eigen.top_bound import certified_top, is_definite
from nsobench.problems.fixed_diagonal import FixedDiagonal
from nsobench.sdp.low_rank import ascent, multipliers
from nsobench.sdp.solve.answer import Answer, Request

# With more entries in a row than this, elimination fills a random graph in, and dense Cholesky is faster.
_FILLING_ROW, _DENSE_ORDER = 5.5, 8000
# After a proof has failed, the residual must fall so many times before the next one is tried.
_PATIENCE = 5.0
# Up to this order a proof costs so little that the ascent goes on to rounding.
_SMALL_ORDER = 200


def _is_above(shift: float, M: sparse.csr_array) -> bool:
    n = M.shape[0]
    Z = shift * sparse.eye_array(n) - M
    if M.nnz > _FILLING_ROW * n and n <= _DENSE_ORDER:
        return dpotrf(Z.toarray(order="F"), overwrite_a=True, clean=False)[1] == 0
    return is_definite(Z)


def by_low_rank(sdp: FixedDiagonal, request: Request, answer: Answer) -> None:
    def offer(y: Array, shift: float) -> None:
        rounding = 1e-15 * answer.scale
        answer.offer(math.fsum(sdp.b * y) - rounding, math.fsum(sdp.b * (y + shift)), y + shift)

    answer.message, bar = "the ascent ended before the bounds met", math.inf
    for V in ascent(sdp):
        y, M = multipliers(sdp, V)
        # Raising y by this keeps the gap within the aim. λmax(M) is of the order of the residual.
        shift = request.aim / 2 * abs(sdp.b @ y) / sdp.b.sum()
        residual = float(np.linalg.norm(M @ V) / np.linalg.norm(V))
        if residual < min(shift, bar) and len(y) > _SMALL_ORDER:
            if _is_above(shift / 2, M):  # the other half covers the proof's rounding errors
                return offer(y, shift)
            bar = residual / _PATIENCE
        request.watch(answer)
        if answer.seconds > request.max_seconds:
            answer.message = "The budget of time was spent."
            break
    if len(y) > _SMALL_ORDER:
        return offer(y, certified_top(M, 0.0))
    values = np.linalg.eigvalsh(M.toarray())
    offer(y, max(values[-1], 0.0) + 1e-14 * max(abs(values).max(), abs(y).max()))
