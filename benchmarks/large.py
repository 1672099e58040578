"""The methods of `nsobench solve` beside SCS, each as a whole command on one core.

A cell gives time, peak memory and the certified gap. For SCS that is the error of its y, once made feasible.
"""

import json
import math
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import sparse

from benchmarks.measure import ROOT, Row, measure, span
from nsobench.core.problem import Array
from nsobench.problems.pencils.block_sdp import BlockSdp
from nsobench.sdp.feasible_points import upper_bound
from nsobench.sdp.solve.methods import load_instance

HEADER = (
    "Instance",
    "Gap sought",
    "auto",
    "low_rank",
    "continuation",
    "interior_point",
    "SCS",
    "auto / best",
)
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


def _by_scs(sdp: BlockSdp, tolerance: float) -> Array:
    import scs

    i, j = np.triu_indices(sdp.order)
    flat, scale = i * sdp.order + j, np.where(i == j, 1, math.sqrt(2))
    data = {"A": sparse.csc_matrix(-(sdp.A[:, flat] * scale).T), "b": -sdp.c[flat] * scale, "c": sdp.b}
    return scs.solve(data, {"s": [sdp.order]}, eps_abs=tolerance, eps_rel=tolerance, verbose=False)["x"]


def _scs(source: str, tolerance: float) -> dict[str, float]:
    sdp = load_instance(source, {}).sdp
    sdp = sdp if isinstance(sdp, BlockSdp) else BlockSdp(sdp.as_sdp())
    return {"upper": upper_bound(sdp, _by_scs(sdp, tolerance), sdp.identity_combination())[0]}


def _command(solver: str, source: str, tolerance: float) -> list[str]:
    if solver == "SCS":
        return [sys.executable, "-m", __name__, source, str(tolerance)]
    # `solve` aims at a tenth of its tolerance.
    options = ["--json", "--method", solver, "--tolerance", str(10 * tolerance)]
    return [sys.executable, "-m", "nsobench", "solve", source, *options]


def rows() -> Iterator[Row]:
    everyone = ("auto", "low_rank", "continuation", "interior_point", "SCS")
    with tempfile.TemporaryDirectory() as folder:
        _write_theta(theta := Path(folder, "theta100"))
        for source, tolerance, solvers in (
            (str(theta), 1e-6, ("auto", *everyone[2:])),
            ("G43", 1e-6, everyone),
            ("G22", 1e-6, everyone[:3]),
            ("G55", 1e-4, everyone[:3]),
            ("G70", 1e-4, everyone[:3]),
        ):
            lower, seconds, cells = -math.inf, {}, {}
            for solver in solvers:
                usage = measure(_command(solver, source, tolerance), ROOT, _SECONDS, _GIGABYTES)
                cells[solver] = f"stopped at {usage.stopped}"
                if not usage.stopped:
                    found = json.loads(
                        next(line for line in usage.output.splitlines() if line.startswith("{"))
                    )
                    lower, seconds[solver] = max(lower, found.get("lower") or -math.inf), usage.seconds
                    gap = found.get("gap") or found["upper"] / lower - 1
                    cells[solver] = f"{span(usage.seconds)}, {usage.gigabytes:.1f} GB, {gap:.0e}"
            best = min(seconds[solver] for solver in everyone[1:4] if solver in seconds)
            shown = (cells.get(solver, "") for solver in everyone)
            yield (Path(source).name, f"{tolerance:.0e}", *shown, f"{seconds['auto'] / best:.2f}")


if __name__ == "__main__":
    print(json.dumps(_scs(sys.argv[1], float(sys.argv[2]))))
