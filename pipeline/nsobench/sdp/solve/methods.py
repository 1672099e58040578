"""Reading the file, choosing the methods, and the verdict."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nsobench.core.errors import InputError
from nsobench.formats.graphs import load_graph
from nsobench.formats.sdpa import looks_like_sdpa, read_sdpa
from nsobench.problems.fixed_diagonal import MAX_EIGENVALUES, FixedDiagonal
from nsobench.problems.pencils.block_sdp import BlockSdp
from nsobench.problems.pencils.interior_point import MOST_CONSTRAINTS
from nsobench.problems.sdp import outline
from nsobench.sdp.bracket import reconciled
from nsobench.sdp.feasible_points import proves_infeasible
from nsobench.sdp.margins import interior_bounds
from nsobench.sdp.solve.answer import Answer, Request

# Up to here the interior-point method's dense system takes about a second an iteration.
_FEW_CONSTRAINTS = 5000


class Instance(NamedTuple):
    sdp: FixedDiagonal | BlockSdp
    names: tuple[str, ...] = ()  # of a graph's vertices

    @property
    def scale(self) -> float:
        sdp = self.sdp
        if isinstance(sdp, FixedDiagonal):
            return float(abs(sdp.C).max() * sdp.b.sum())
        return float((abs(sdp.c).max() or 1.0) * ((abs(sdp.b) / sdp.row_norms).max() or 1.0))


def load_instance(source: str, reading: Mapping[str, Any]) -> Instance:
    if not (Path(source).is_file() and looks_like_sdpa(Path(source))):
        graph = load_graph(source, **reading)
        return Instance(FixedDiagonal.of_graph(graph), graph.names)
    if reading:
        raise InputError(f"{source} is an SDPA file, and the option {min(reading)} is for graphs")
    data = read_sdpa(Path(source))
    if diagonal := FixedDiagonal.of_sdp(data):
        return Instance(diagonal)
    outline(data, "fast", MAX_EIGENVALUES)
    return Instance(BlockSdp(data))


def _plan(instance: Instance, method: str, request: Request) -> list[str]:
    """The methods to try in turn. `auto` falls back on the continuation, which needs no interior point."""
    is_diagonal, count = isinstance(instance.sdp, FixedDiagonal), len(instance.sdp.b)
    if request.alpha or request.max_evaluations:
        if method not in ("auto", "continuation"):
            raise InputError(f"--alpha and --max-evaluations belong to the continuation, not to {method}")
        return ["continuation"]
    if method == "low_rank" and not is_diagonal:
        raise InputError("low_rank needs a graph, or constraints that fix the diagonal and nothing else")
    if method == "interior_point" and count > MOST_CONSTRAINTS:
        raise InputError(f"interior_point takes up to {MOST_CONSTRAINTS:,} constraints, not {count:,}")
    if method != "auto":
        return [method]
    if is_diagonal:
        return ["low_rank", "continuation"]
    return ["interior_point", "continuation"] if count <= _FEW_CONSTRAINTS else ["continuation"]


def _by_interior_point(sdp: BlockSdp, request: Request, answer: Answer) -> None:
    bounds = interior_bounds(sdp, request.aim, answer.started + request.max_seconds)
    if proves_infeasible(sdp, bounds.first.y):
        return answer.prove_infeasible(bounds.first.y)
    answer.offer(bounds.lower, bounds.upper, bounds.y)
    side = {"pinfeas": "primal", "dinfeas": "dual"}.get(bounds.first.status.removeprefix("near_"))
    if side:
        answer.message = f"the interior-point method finds the {side} problem infeasible, which is not proved"
    elif answer.seconds > request.max_seconds:
        answer.message = "The budget of time was spent."
    else:
        answer.message = "the interior-point method ended before the bounds met"


def _run(method: str, sdp: FixedDiagonal | BlockSdp, request: Request, answer: Answer) -> None:
    """Each method's kernels take tenths of a second to load, so only the one that runs is imported."""
    if method == "interior_point":
        _by_interior_point(sdp if isinstance(sdp, BlockSdp) else BlockSdp(sdp.as_sdp()), request, answer)
    elif method == "low_rank":
        from nsobench.sdp.solve.by_low_rank import by_low_rank

        assert isinstance(sdp, FixedDiagonal)
        by_low_rank(sdp, request, answer)
    else:
        from nsobench.sdp.solve.by_continuation import by_continuation

        by_continuation(sdp, request, answer)


def solve(instance: Instance, method: str, request: Request) -> Answer:
    answer, messages = Answer(np.zeros(len(instance.sdp.b)), instance.scale), []
    for name in _plan(instance, method, request):
        answer.methods.append(name)
        _run(name, instance.sdp, request, answer)
        if answer.status == "infeasible":
            return answer
        messages.append(answer.message.removesuffix("."))
        if answer.gap <= request.tolerance or answer.seconds > request.max_seconds:
            break
    if answer.is_zero:
        answer.lower, answer.upper = sorted((answer.lower, answer.upper))
        answer.status, answer.message = "solved", "the optimum is 0 to rounding"
        return answer
    answer.lower, answer.upper, remark = reconciled(answer.lower, answer.upper)
    if answer.gap <= request.tolerance:
        answer.status, answer.message = "solved", ""
    else:
        if answer.lower <= 0 <= answer.upper and not remark and answer.upper < np.inf:
            remark = "the bounds enclose 0, so no digit of the optimum is certified"
        answer.message = "; ".join(filter(None, (remark, *messages)))
    return answer
