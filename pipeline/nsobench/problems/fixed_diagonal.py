"""The SDP max ⟨C, X⟩ subject to diag X = b, X ⪰ 0, and its penalised dual."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from nsobench.core.memory import require_memory
from nsobench.core.problem import Array, Problem
from nsobench.core.registry import Outline
from nsobench.formats.graphs import Graph
from nsobench.formats.sdpa import SdpData
from nsobench.problems.start import vary

if TYPE_CHECKING:  # SciPy would double the size of a process, which every cell of a plug-in forks
    from scipy import sparse

OracleKind = Literal["fast", "dense", "sparse"]
Start = Literal["zero", "row_norms"]
MAX_EIGENVALUES = 128


@dataclass(frozen=True, eq=False)
class FixedDiagonal:
    C: "sparse.csr_array"
    b: Array

    @classmethod
    def of_graph(cls, graph: Graph) -> "FixedDiagonal":
        """The Goemans-Williamson relaxation of Max Cut: C = L/4 and b = 1."""
        from scipy import sparse

        W = sparse.csr_array((graph.weights, (graph.u, graph.v)), (graph.order,) * 2)
        W = W + W.T
        return cls(sparse.csr_array(sparse.diags_array(W.sum(axis=1)) - W) / 4, np.ones(graph.order))

    @classmethod
    def of_sdp(cls, data: SdpData) -> "FixedDiagonal | None":
        """None unless constraint i is X_ii = b_i > 0 for every i, and C is not diagonal."""
        from scipy import sparse

        in_c = data.matrix == 0
        i, j, values = data.rows[in_c], data.columns[in_c], data.values[in_c]
        constraints = [data.matrix - 1, data.rows, data.columns]
        fits = all(np.array_equal(index[~in_c], np.arange(data.order)) for index in constraints)
        if not (fits and len(data.b) == data.order and (data.values[~in_c] == 1).all()):
            return None
        if (data.b <= 0).any() or (i == j).all():
            return None
        upper = sparse.csr_array((values, (i, j)), (data.order,) * 2)
        return cls(sparse.csr_array(upper + sparse.triu(upper, 1).T), data.b)

    def as_sdp(self) -> SdpData:
        from scipy import sparse

        n, C = len(self.b), sparse.triu(self.C).tocoo()
        require_memory(400 * n * n, f"an interior-point method for order {n:,}", "use low_rank")
        index = np.arange(n)
        matrix, values = np.append(np.zeros(C.nnz, int), index + 1), np.append(C.data, np.ones(n))
        return SdpData(self.b, (n,), matrix, np.append(C.row, index), np.append(C.col, index), values)

    def outline(self, oracle: OracleKind, most: int) -> Outline:
        n = len(self.b)
        if oracle == "sparse":
            require_memory(100 * n * min(most + 40, n), f"a block of {most} vectors", "lower max_eigenvalues")
            return Outline(n, 1e-7 * n * most)
        require_memory(40 * n * n, f"the {oracle} oracle for order {n:,}", "set the option oracle to sparse")
        return Outline(n, 5e-5 + n**3 * (5e-11 if oracle == "dense" else 1e-11))

    def start(self, kind: Start, seed: int) -> Array:
        """An optimal y_i is C_ii + ‖Σ_j C_ij v_j‖ for unit vectors v_j; `row_norms` estimates that norm."""
        from scipy import sparse

        off = self.C - sparse.diags_array(self.C.diagonal())
        pull = np.minimum(abs(off).sum(axis=1), 2 * np.sqrt(off.multiply(off).sum(axis=1)))
        return vary(self.C.diagonal() + pull if kind == "row_norms" else np.zeros(len(self.b)), seed, pull)

    def penalised_dual(self, alpha: float | None, y0: Array, oracle: OracleKind, most: int) -> Problem:
        from nsobench.problems.pencils.diagonal_pencil import DiagonalPencil
        from nsobench.problems.pencils.objective import spectral_problem

        self.outline(oracle, most)
        trace = float(self.b.sum())
        alpha = alpha or 2 * trace
        remark = f"alpha = {alpha:g} is too small: the trace of X is {trace:g}" if alpha < trace else ""
        return spectral_problem(DiagonalPencil(self.C, oracle, most), y0, self.b, alpha, lambda y: remark)
