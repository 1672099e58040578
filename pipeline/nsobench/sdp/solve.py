"""Solving one graph or SDPA file by smoothing continuation, with bounds from feasible points."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from nsobench.core.errors import InputError
from nsobench.core.oracle import Budget, Oracle, Point, Stop
from nsobench.core.problem import Array, Problem
from nsobench.core.status import Status
from nsobench.core.trace import Recorder
from nsobench.eigen.top_bound import certified_top
from nsobench.formats.graphs import load_graph
from nsobench.formats.sdpa import looks_like_sdpa, read_sdpa
from nsobench.problems import sdp as general
from nsobench.problems.fixed_diagonal import MAX_EIGENVALUES, FixedDiagonal, OracleKind
from nsobench.problems.pencils.block_sdp import BlockSdp
from nsobench.problems.pencils.diagonal_pencil import DiagonalPencil
from nsobench.problems.pencils.objective import spectral_problem
from nsobench.problems.smoothing import reach, soft_maximum
from nsobench.sdp.feasible_points import lower_bound, upper_bound
from nsobench.solvers.continuation import stages
from nsobench.solvers.line_search import LineSearch

_SPARSE_ORDER = 400
_MEMORY = 200
_ALPHA_RAISES = 8


@dataclass
class Answer:
    """`y` is feasible and has the value `upper`; without such a point it is the last iterate."""

    y: Array
    lower: float = -math.inf
    upper: float = math.inf
    status: str = "not_solved"
    message: str = ""
    evaluations: int = 0
    seconds: float = 0.0

    @property
    def gap(self) -> float:
        """Relative; absolute for a value that may be 0."""
        width = self.upper - self.lower
        if not math.isfinite(width):
            return math.inf
        return width if self.lower <= 0 <= self.upper else width / min(abs(self.lower), abs(self.upper))


class Instance(Protocol):
    alpha: float
    fixed_trace: bool

    def problem(self) -> Problem: ...

    def upper(self, y: Array, mu: float) -> tuple[float, Array]: ...

    def lower(self, y: Array, mu: float) -> float: ...


class _Diagonal:
    fixed_trace = True

    def __init__(self, sdp: FixedDiagonal) -> None:
        self._sdp, self.alpha = sdp, 2 * float(sdp.b.sum())
        oracle: OracleKind = "sparse" if len(sdp.b) > _SPARSE_ORDER else "fast"
        sdp.outline(oracle, MAX_EIGENVALUES)
        self._pencil = DiagonalPencil(sdp.C, oracle, MAX_EIGENVALUES)

    def problem(self) -> Problem:
        return spectral_problem(self._pencil, self._sdp.start("row_norms", 0), self._sdp.b, self.alpha)

    def upper(self, y: Array, mu: float) -> tuple[float, Array]:
        """The eigensolver only suggests the shift; a factorisation proves that it is enough."""
        estimate = self._pencil.leading(y, reach(mu, len(y))).values[0]
        y = y + certified_top(sparse.csr_array(self._sdp.C - sparse.diags_array(y)), estimate)
        return math.fsum(self._sdp.b * y), y

    def lower(self, y: Array, mu: float) -> float:
        """The weighted eigenvectors factor a nearly feasible X. Scaling their rows makes it feasible."""
        parts = self._pencil.parts(y, reach(mu, len(y)))
        # C does not couple the parts, so their factors may share columns.
        V = np.zeros((len(y), max(part.values.shape[1] for part in parts)))
        for rows, values, vectors in parts:
            roots = np.exp((values - values.max(axis=1, keepdims=True)) / (2 * mu))
            V[rows, : values.shape[1]] = vectors * roots[:, None]
        V[abs(V).max(axis=1) < 1e-100, 0] = 1.0
        V *= np.sqrt(self._sdp.b / (V * V).sum(axis=1))[:, None]
        return float(np.vdot(self._sdp.C @ V, V))


class _General:
    def __init__(self, sdp: BlockSdp) -> None:
        self.sdp, self.alpha = sdp, general.default_alpha(sdp)
        self._u = sdp.identity_combination()
        self.fixed_trace = self._u is not None

    def problem(self) -> Problem:
        return general.penalised_dual(self.sdp, self.alpha, np.zeros(len(self.sdp.b)))

    def upper(self, y: Array, mu: float) -> tuple[float, Array]:
        return upper_bound(self.sdp, y, self._u)

    def lower(self, y: Array, mu: float) -> float:
        pairs = [np.linalg.eigh(M) for M in self.sdp.views(self.sdp.pencil(y))]
        every = np.concatenate([values.ravel() for values, _ in pairs])
        weights = self.alpha * soft_maximum(every, mu, len(every) + 1, 0.0)[2]
        shares = np.split(weights, np.cumsum([values.size for values, _ in pairs]))
        blocks = [
            (V * w.reshape(len(V), 1, -1)) @ V.transpose(0, 2, 1)
            for (_, V), w in zip(pairs, shares, strict=False)
        ]
        return lower_bound(self.sdp, np.concatenate([X.ravel() for X in blocks]), y)

    def proves_infeasible(self, y: Array) -> bool:
        """Aᵀy ≻ 0 and bᵀy < 0 leave no X ⪰ 0 with AX = b."""
        values = self.sdp.spectrum(self.sdp.A.T @ y)
        return bool(values[-1] > 1e-12 * values[0] > 0 > self.sdp.b @ y + 1e-12 * abs(self.sdp.b) @ abs(y))


def load_instance(source: str, reading: Mapping[str, Any]) -> Instance:
    if not (Path(source).is_file() and looks_like_sdpa(Path(source))):
        return _Diagonal(FixedDiagonal.of_graph(load_graph(source, **reading)))
    if reading:
        raise InputError(f"{source} is an SDPA file, and the option {min(reading)} is for graphs")
    data = read_sdpa(Path(source))
    if diagonal := FixedDiagonal.of_sdp(data):
        return _Diagonal(diagonal)
    general.outline(data, "fast", MAX_EIGENVALUES)
    return _General(BlockSdp(data))


def solve(
    instance: Instance,
    tolerance: float,
    budget: Budget,
    alpha: float | None = None,
    watch: Callable[[Answer, Point], None] | None = None,
    aim: float | None = None,
) -> Answer:
    """The run stops at the gap `aim`, and has solved the problem if it got within `tolerance`.

    Without a given α, one that proves too small is raised tenfold and the run begins again.
    """
    instance.alpha = alpha or instance.alpha
    attempt = _Attempt(instance, aim or tolerance, budget, watch)
    with np.errstate(over="ignore", invalid="ignore"):
        for raises in range(1 if alpha or instance.fixed_trace else _ALPHA_RAISES):
            instance.alpha *= 10 if raises else 1
            if attempt.run():
                break
    answer = attempt.answer
    if abs(answer.gap) <= tolerance:
        answer.status, answer.message = "solved", ""
    elif answer.gap < 0:
        answer.lower, answer.message = (
            -math.inf,
            "the bounds cross: the problem is too ill-posed for double precision",
        )
    return answer


class _Attempt:
    def __init__(
        self,
        instance: Instance,
        tolerance: float,
        budget: Budget,
        watch: Callable[[Answer, Point], None] | None,
    ) -> None:
        self._instance, self._tolerance, self._budget, self._watch = instance, tolerance, budget, watch
        self._start = time.monotonic()
        self.answer = Answer(np.empty(0))

    def run(self) -> bool:
        """False if α proved too small."""
        answer, instance, budget = self.answer, self._instance, self._budget
        evaluations = budget.max_evaluations and budget.max_evaluations - answer.evaluations
        seconds = budget.max_seconds and budget.max_seconds - answer.seconds
        if evaluations == 0 or (seconds is not None and seconds <= 0):
            return True
        problem, before = instance.problem(), answer.evaluations
        oracle = Oracle(problem, Budget(evaluations, None, seconds), 0.0, Recorder())

        def note(point: Point) -> None:
            answer.evaluations, answer.seconds = before + oracle.evaluations, time.monotonic() - self._start
            if self._watch:
                self._watch(answer, point)

        oracle.on_iterate = note
        # A long memory is cheap beside an eigenvalue problem, and helps much on ill-conditioned ones.
        memory = min(_MEMORY, max(20, 200_000 // len(problem.x0)))
        try:
            for mu, end, status in stages(oracle, problem.x0, memory, LineSearch(), self._tolerance / 1000):
                note(end)
                if isinstance(instance, _General) and instance.proves_infeasible(end.x):
                    answer.y, answer.status, answer.message = (
                        end.x,
                        "infeasible",
                        "no X meets the constraints; y proves it",
                    )
                    return True
                self._certify(end.x, mu)
                if answer.gap <= self._tolerance:
                    return True
                # Without a fixed trace, only a penalty with room to spare keeps the stages' ends feasible.
                assert problem.eigenvalues
                penalised = not instance.fixed_trace and problem.eigenvalues(end.x)[0] > 0
                if status == Status.UNBOUNDED or penalised:
                    answer.message = f"alpha = {instance.alpha:g} is too small, or the problem is infeasible"
                    return False
            answer.message = "the continuation ended before the bounds met"
        except Stop:
            answer.message = Status(oracle.stopped or Status.ERROR).message
            if oracle.final:
                note(oracle.final)
                self._certify(oracle.final.x, oracle.mu or 1e-300)
        return True

    def _certify(self, y: Array, mu: float) -> None:
        answer = self.answer
        upper, feasible = self._instance.upper(y, mu)
        if upper <= answer.upper:
            answer.upper, answer.y = upper, feasible
        if upper < math.inf:
            answer.lower = max(answer.lower, self._instance.lower(y, mu))
        answer.seconds = time.monotonic() - self._start
