"""Committing a cell with its provenance."""

import platform
import socket
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from typing import NamedTuple

import nsobench
from nsobench.core.trace import Trace
from nsobench.execution.compute import Record, trace_record
from nsobench.store.cell_file import Seal, write_cell
from nsobench.store.files import Output
from nsobench.study.cells import Cell


class Outcome(NamedTuple):
    seal: Seal
    seconds: float = 0.0
    error: str = ""


@cache
def _environment() -> dict[str, str]:
    import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that it is listed whatever ran before)
    from threadpoolctl import threadpool_info

    versions = [f"nsobench {nsobench.__version__}", f"python {platform.python_version()}"]
    versions += [f"{name} {version(name)}" for name in ("numpy", "scipy", "numba", "qics")]
    blas = {
        f"{pool['internal_api']} {pool['version']} {pool.get('architecture', '')}, "
        f"{pool['num_threads']} thread"
        for pool in threadpool_info()
        if pool["user_api"] == "blas"
    }
    return {"versions": ", ".join(versions), "blas": "; ".join(sorted(blas)), "host": socket.gethostname()}


def commit(output: Output, cell: Cell, record: Record) -> Outcome:
    summary, arrays = record
    summary = {**summary, **_environment(), "time": datetime.now(UTC).isoformat(timespec="seconds")}
    error = summary["message"] if summary["status"] == "error" else ""
    return Outcome(write_cell(output, cell, summary, arrays), summary.get("wall_seconds", 0.0), error)


def error_record(message: str, trace: Trace | None = None) -> Record:
    summary, arrays = trace_record(trace) if trace is not None else ({}, {})
    printable = message[-20_000:].encode(errors="backslashreplace").decode()
    return summary | {"status": "error", "message": printable}, arrays
