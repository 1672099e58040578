"""Time to accuracy beside other SDP solvers, each in a process of its own on one core.

Every solver is judged alike: by the relative error of its dual point, once that is made feasible.
"""

import json
import math
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import sparse

from benchmarks.measure import ROOT, Row, measure, span
from nsobench.core.oracle import Budget
from nsobench.core.problem import Array
from nsobench.formats.graphs import load_graph
from nsobench.formats.sdpa import SdpData, read_sdpa
from nsobench.problems.fixed_diagonal import FixedDiagonal
from nsobench.problems.pencils.block_sdp import BlockSdp
from nsobench.sdp.feasible_points import upper_bound
from nsobench.sdp.interior_point import interior_point
from nsobench.sdp.low_rank import solve_fixed_diagonal
from nsobench.sdp.solve import load_instance, solve

HEADER = ("Instance", "Accuracy sought", "Solver", "Time", "Peak memory", "Reached")
_SECONDS, _GIGABYTES = 120, 16


def _write_theta(path: Path) -> None:
    """The Lovász number of a random graph with 100 vertices, in the form of SDPLIB's theta family."""
    i, j = np.triu_indices(100, 1)
    edges = np.flatnonzero(np.random.default_rng(0).random(len(i)) < 0.1)
    lines = [str(len(edges) + 1), "1", "100", "1" + " 0" * len(edges)]
    lines += [f"0 1 {a + 1} {b + 1} 1" for a, b in zip(*np.triu_indices(100), strict=True)]
    lines += [f"1 1 {a} {a} 1" for a in range(1, 101)]
    lines += [f"{k + 2} 1 {i[e] + 1} {j[e] + 1} 1" for k, e in enumerate(edges)]
    path.write_text("\n".join(lines))


def _as_general(source: str) -> BlockSdp:
    if Path(source).is_file():
        return BlockSdp(read_sdpa(Path(source)))
    C = sparse.triu(FixedDiagonal.of_graph(load_graph(source)).C).tocoo()
    n, index = C.shape[0], np.arange(C.shape[0])
    columns = (np.append(np.zeros(C.nnz, int), index + 1), np.append(C.row, index), np.append(C.col, index))
    return BlockSdp(SdpData(np.ones(n), (n,), *columns, np.append(C.data, np.ones(n))))


def _by_scs(sdp: BlockSdp, tolerance: float) -> Array:
    import scs

    i, j = np.triu_indices(sdp.order)
    flat, scale = i * sdp.order + j, np.where(i == j, 1, math.sqrt(2))
    data = {"A": sparse.csc_matrix(-(sdp.A[:, flat] * scale).T), "b": -sdp.c[flat] * scale, "c": sdp.b}
    return scs.solve(data, {"s": [sdp.order]}, eps_abs=tolerance, eps_rel=tolerance, verbose=False)["x"]


def _run(solver: str, source: str, tolerance: float) -> dict[str, float]:
    if solver == "continuation":
        answer = solve(load_instance(source, {}), tolerance, Budget(100_000, None, 300))
        return {"seconds": answer.seconds, "upper": answer.upper, "lower": answer.lower}
    if solver == "low-rank":
        start = time.perf_counter()
        found = solve_fixed_diagonal(FixedDiagonal.of_graph(load_graph(source)), None)
        return {"seconds": time.perf_counter() - start, "upper": found.upper, "lower": found.lower}
    sdp = _as_general(source)
    interior_point(_as_general(str(ROOT / "config" / "pentagon.dat-s")))  # loads QICS before the clock starts
    start = time.perf_counter()
    y = _by_scs(sdp, tolerance) if solver == "SCS" else interior_point(sdp, tolerance).y
    seconds = time.perf_counter() - start
    return {
        "seconds": seconds,
        "upper": upper_bound(sdp, y, sdp.identity_combination())[0],
        "lower": -math.inf,
    }


def rows() -> Iterator[Row]:
    everyone = ("continuation", "low-rank", "QICS", "SCS")
    with tempfile.TemporaryDirectory() as folder:
        _write_theta(theta := Path(folder, "theta100"))
        for source, tolerance, solvers in (
            (str(theta), 1e-6, ("continuation", "QICS", "SCS")),
            ("G43", 1e-6, everyone),
            ("G22", 1e-6, everyone),
            ("G55", 1e-4, everyone),
            ("G70", 1e-4, everyone[:2]),
        ):
            lower = -math.inf
            for solver in solvers:
                limit = 900 if solver in everyone[:2] else _SECONDS
                usage = measure(
                    [sys.executable, "-m", __name__, solver, source, str(tolerance)], ROOT, limit, _GIGABYTES
                )
                seconds, reached = f"stopped at {usage.stopped}", ""
                if not usage.stopped:
                    found = json.loads(usage.output.splitlines()[-1])
                    lower, seconds = max(lower, found["lower"]), span(found["seconds"])
                    own = math.isfinite(found["lower"])
                    gap = found["upper"] / (found["lower"] if own else lower) - 1
                    reached = f"certified gap {gap:.0e}" if own else f"error ≤ {gap:.0e}"
                yield (
                    Path(source).name,
                    f"{tolerance:.0e}",
                    solver,
                    seconds,
                    f"{usage.gigabytes:.1f} GB",
                    reached,
                )


if __name__ == "__main__":
    print(json.dumps(_run(sys.argv[1], sys.argv[2], float(sys.argv[3]))))
