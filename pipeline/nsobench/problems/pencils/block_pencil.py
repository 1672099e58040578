"""The leading eigenvalues of a general SDP's pencil, block by block."""

import numpy as np

from nsobench.core.problem import Array
from nsobench.eigen.dense_solver import lapack_leading, leading
from nsobench.problems.pencils.block_sdp import BlockSdp
from nsobench.problems.pencils.objective import Spectrum, merged


class BlockPencil:
    def __init__(self, sdp: BlockSdp, dense: bool) -> None:
        self.order = sdp.order
        self._sdp = sdp
        self._leading = lapack_leading if dense else leading

    def _eigenpairs(self, M: Array, width: float) -> tuple[Array, Array]:
        if M.shape[1] == 1:
            return M[:, 0], np.ones_like(M)
        if len(M) > 1:
            return np.linalg.eigh(M)
        values, V = self._leading(M[0], width)
        return values[None], V[None]

    def leading(self, y: Array, width: float) -> Spectrum:
        pairs = [self._eigenpairs(M, width) for M in self._sdp.views(self._sdp.pencil(y))]

        def gradient(weights: list[Array]) -> Array:
            blocks = [
                (V * own[:, None]) @ V.transpose(0, 2, 1) for (_, V), own in zip(pairs, weights, strict=True)
            ]
            return -(self._sdp.A @ np.concatenate([X.ravel() for X in blocks]))

        return merged([values for values, _ in pairs], gradient)

    def eigenvalues(self, y: Array, count: int) -> Array:
        return self._sdp.spectrum(self._sdp.pencil(y))[:count]
