"""Proving an upper bound on the largest eigenvalue of a sparse matrix."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu


def is_definite(Z: sparse.sparray) -> bool:
    """Symmetric elimination without pivoting meets only positive pivots just when Z is positive definite."""
    try:
        lu = splu(sparse.csc_array(Z), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:  # exactly singular
        return False
    return bool(np.array_equal(lu.perm_r, lu.perm_c) and (lu.U.diagonal() > 0).all())


def certified_top(M: sparse.csr_array, estimate: float) -> float:
    """A σ ≥ estimate with σI − M ≻ 0, whose margin is within a factor 10 of the least possible."""
    norm = float(abs(M).sum(axis=1).max()) + abs(estimate)
    identity = sparse.eye_array(M.shape[0])
    # Margins are norm·10^k. The largest holds by Gershgorin's theorem.
    fails, holds = -14, 1
    for k in (-10, *[None] * 4):
        k = (fails + holds) // 2 if k is None else k
        if k > fails:
            fails, holds = (
                (fails, k) if is_definite((estimate + norm * 10.0**k) * identity - M) else (k, holds)
            )
    return estimate + norm * 10.0**holds
