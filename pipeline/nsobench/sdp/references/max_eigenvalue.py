"""Max eigenvalue, as the SDP: min t subject to tI − C + Aᵀy ⪰ 0.

An interior-point solution is refined by Newton's method on the optimality conditions at its rank:
(tI − C + Aᵀy)V = 0, A(VVᵀ) = 0, tr VVᵀ = 1.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from nsobench.core.problem import Array
from nsobench.formats.sdpa import SdpData
from nsobench.problems.max_eigenvalue import random_instance
from nsobench.problems.pencils.block_sdp import BlockSdp
from nsobench.problems.pencils.interior_point import interior_point
from nsobench.sdp.bracket import Reference, multiplicity, widened
from nsobench.sdp.feasible_points import lower_bound

_MOST_NEWTON_UNKNOWNS = 3000


def reference(seed: int, options: Mapping[str, Any]) -> Reference:
    size, n = options["size"], options["n"]
    C, A = random_instance(seed, size, n)
    A = np.concatenate((A, np.eye(size)[None]))
    b = np.eye(1, n + 1, n)[0]
    stacked = np.triu(np.concatenate((C[None], A)))
    k, i, j = np.nonzero(stacked)
    sdp = BlockSdp(SdpData(b, (size,), k, i, j, stacked[k, i, j]))
    x, y, status = interior_point(sdp)
    if "infeas" in status:
        return Reference(-math.inf, math.inf, np.empty(0), -1, "QICS", "f is unbounded below", -math.inf)

    def spectrum_at(y: Array) -> Array:
        return np.linalg.eigvalsh(C - np.tensordot(y[:n], A[:n], 1))[::-1]

    spectrum, lower = spectrum_at(y), lower_bound(sdp, x, y)
    scale = float(abs(spectrum).max())
    rank = multiplicity(spectrum, spectrum[0], scale)
    if size * rank + n < _MOST_NEWTON_UNKNOWNS:
        weights, vectors = np.linalg.eigh(x.reshape(size, size))
        V, y = _newton(C, A, b, vectors[:, -rank:] * np.sqrt(abs(weights[-rank:])), y)
        spectrum = min(spectrum, spectrum_at(y), key=lambda values: values[0])
        lower = max(lower, lower_bound(sdp, (V @ V.T).ravel(), y))
    return Reference(
        *widened(lower, spectrum[0], 2e-15 * scale), spectrum, rank, "QICS, then Newton's method"
    )


def _newton(C: Array, A: Array, b: Array, V: Array, y: Array) -> tuple[Array, Array]:
    for _ in range(4):
        Z = np.tensordot(y, A, 1) - C
        AV = (A @ V).reshape(len(b), -1)
        jacobian = np.block([[np.kron(Z, np.eye(V.shape[1])), AV.T], [2 * AV, np.zeros((len(b),) * 2)]])
        # V is fixed only up to a rotation, so the system is singular; take its shortest solution.
        step = np.linalg.lstsq(jacobian, np.append(Z @ V, AV @ V.ravel() - b), rcond=1e-8)[0]
        V, y = V - step[: V.size].reshape(V.shape), y - step[V.size :]
    return V, y
