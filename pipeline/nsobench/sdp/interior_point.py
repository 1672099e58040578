"""A general SDP by the interior-point solver QICS. Its points are only nearly feasible."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from nsobench.core.problem import Array
from nsobench.problems.pencils.block_sdp import BlockSdp


class Solution(NamedTuple):
    x: Array  # X, flat
    y: Array
    status: str


def interior_point(sdp: BlockSdp, tolerance: float = 1e-10) -> Solution:
    import qics

    cones = []
    for stack in sdp.stacks:
        if stack.size == 1:
            cones.append(qics.cones.NonNegOrthant(stack.blocks))
        else:
            cones += [qics.cones.PosSemidefinite(stack.size) for _ in range(stack.blocks)]
    model = qics.Model(c=-sdp.c[:, None], A=sparse.csr_matrix(sdp.A), b=sdp.b[:, None].copy(), cones=cones)
    # No limit on time, which would make the result depend on the machine's load.
    found = qics.Solver(model, tol_gap=tolerance, tol_feas=tolerance, max_time=np.inf, verbose=0).solve()
    return Solution(found["x_opt"].ravel(), found["y_opt"].ravel(), found["sol_status"])
