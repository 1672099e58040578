"""The penalised dual of an SDPA file: f(y) = bᵀy + α max(λmax(C − Aᵀy), 0).

The penalty is exact when α exceeds the trace of an optimal X.
"""

import hashlib
import pickle
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from nsobench.core.errors import InputError
from nsobench.core.memory import require_memory
from nsobench.core.options import Count, Positive
from nsobench.core.problem import Array, Problem
from nsobench.core.registry import Corrected, Hints, Outline, problem
from nsobench.formats.sdpa import SdpData, read_sdpa
from nsobench.problems.fixed_diagonal import MAX_EIGENVALUES, FixedDiagonal, OracleKind
from nsobench.problems.pencils.block_sdp import BlockSdp, block_sizes
from nsobench.problems.pencils.interior_point import MOST_CONSTRAINTS, Solution, interior_point
from nsobench.problems.start import vary

# A trace that a solver shows is not exact, so α must exceed it by this factor.
_ROOM = 1.05
# By the digest of an SDP, since every seed and solver needs the same one.
_ALPHAS: dict[bytes, float] = {}


def guessed_alpha(sdp: BlockSdp) -> float:
    """Twice the trace where the constraints fix it, else 10 N max_i |b_i|/‖A_i‖."""
    u = sdp.identity_combination()
    if u is not None and sdp.b @ u > 0:
        return float(f"{2 * sdp.b @ u:.12g}")
    return 10 * sdp.order * float((abs(sdp.b) / sdp.row_norms).max() or 1)


def raised_alpha(sdp: BlockSdp, guess: float, solution: Solution) -> float:
    """Twice the trace that the solution shows, to two digits, if the guess leaves no room above it."""
    trace = float(sdp.identity @ solution.x)
    return float(f"{2 * trace:.2g}") if solution.is_optimal and guess < _ROOM * trace else guess


def default_alpha(sdp: BlockSdp) -> float:
    guess = guessed_alpha(sdp)
    if len(sdp.b) > MOST_CONSTRAINTS or sdp.identity_combination() is not None:
        return guess
    content = hashlib.sha256(pickle.dumps((sdp.b, sdp.c, sdp.A, sdp.stacks))).digest()
    if content not in _ALPHAS:
        _ALPHAS[content] = raised_alpha(sdp, guess, interior_point(sdp))
    return _ALPHAS[content]


def _corrected(options: Mapping[str, Any]) -> Corrected:
    """Where the trace is free, the first release's α could be too small, and its reference lacked a bound."""
    data = read_sdpa(Path(options["file"]))
    outline(data, options["oracle"], options["max_eigenvalues"])
    if FixedDiagonal.of_sdp(data) or BlockSdp(data).identity_combination() is not None:
        return Corrected(0)
    return Corrected.REFERENCE if options["alpha"] else Corrected.REFERENCE | Corrected.RUNS


def outline(data: SdpData, oracle: OracleKind, most: int) -> Outline:
    if diagonal := FixedDiagonal.of_sdp(data):
        return diagonal.outline(oracle, most)
    if oracle == "sparse":
        raise InputError("the sparse oracle needs constraints that fix the diagonal and nothing else")
    sizes = block_sizes(data).astype(float)
    require_memory(int(80 * (sizes**2).sum()), "this SDP's dense blocks", "use a smaller one")
    return Outline(len(data.b), 1e-4 + 1e-10 * (sizes**3).sum())


def _outline(options: Mapping[str, Any]) -> Outline:
    return outline(read_sdpa(Path(options["file"])), options["oracle"], options["max_eigenvalues"])


def penalised_dual(sdp: BlockSdp, alpha: float, y0: Array, dense: bool = False) -> Problem:
    from nsobench.problems.pencils.block_pencil import BlockPencil
    from nsobench.problems.pencils.objective import spectral_problem

    def diagnose(y: Array) -> str:
        values = sdp.spectrum(sdp.pencil(y))
        if values[0] <= 1e-6 * abs(values).max():
            return ""
        return (
            f"the final point is infeasible (largest eigenvalue {values[0]:.3g}): "
            f"alpha = {alpha:g} is too small, or the run ended early"
        )

    return spectral_problem(BlockPencil(sdp, dense), y0, sdp.b, alpha, diagnose)


@problem
@Hints(outline=_outline, corrected=_corrected)
def sdp(
    seed: int,
    *,
    file: Path,
    alpha: Positive | None = None,
    oracle: OracleKind = "fast",
    max_eigenvalues: Count = MAX_EIGENVALUES,
) -> Problem:
    """The semidefinite program in an SDPA sparse file, from y = 0."""
    data = read_sdpa(Path(file))
    outline(data, oracle, max_eigenvalues)
    y0 = vary(np.zeros(len(data.b)), seed, 1.0)
    if diagonal := FixedDiagonal.of_sdp(data):
        return diagonal.penalised_dual(alpha, y0, oracle, max_eigenvalues)
    blocks = BlockSdp(data)
    return penalised_dual(blocks, alpha or default_alpha(blocks), y0, dense=oracle == "dense")
