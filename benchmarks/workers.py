"""48 workers as jobs of a real SLURM on this machine, with cells that sleep. It needs root and SLURM."""

import json
import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil

from benchmarks.measure import BIN, ROOT, Row

HEADER = (
    "Workers",
    "A cell sleeps",
    "Busy",
    "Target",
    "Dispatcher's CPU a cell",
    "Cells a second that it can feed",
)
_WORKERS, _SLEEP_SECONDS, _WINDOW_SECONDS = 48, 2.0, 40
_PLUGIN = f"""
import os, time
import nsobench

@nsobench.problem
def sleeps(seed):
    start = time.time()
    time.sleep({_SLEEP_SECONDS})
    with open("spans", "a") as file:
        print(os.environ["SLURM_JOB_ID"], start, time.time(), file=file)
    return nsobench.Problem(lambda x: (0.0, 0 * x), [0.0])
"""


def _spans(folder: Path) -> np.ndarray:
    """Job, start and end of every cell so far."""
    lines = (folder / "spans").read_text().split("\n")[:-1] if (folder / "spans").exists() else []
    return np.array([line.split() for line in lines], dtype=float).reshape(-1, 3)


def _measure(folder: Path, variables: dict[str, str]) -> Row:
    cluster = {
        "kind": "slurm",
        "max_jobs": _WORKERS,
        "host": "127.0.0.1",
        "memory": None,
        "wait_seconds": 600,
    }
    sleeping = {
        "problems": "sleeps",
        "solvers": "subgradient",
        "seeds": list(range(10_000)),
        "max_evaluations": 1,
    }
    (folder / "sleeps.py").write_text(_PLUGIN)
    (folder / "study.yaml").write_text(
        json.dumps({"plugins": "sleeps.py", "cluster": cluster, "experiments": {"sleeping": sleeping}})
    )
    run = psutil.Popen(
        [BIN / "nsobench", "run", "study.yaml"], cwd=folder, env=variables, stderr=subprocess.DEVNULL
    )
    try:
        while len(set(_spans(folder)[:, 0])) < _WORKERS:
            if run.poll() is not None:
                raise RuntimeError("the run ended before all workers had started")
            time.sleep(1)
        start, cpu = time.time(), -sum(run.cpu_times()[:2])
        time.sleep(_WINDOW_SECONDS)
        end, cpu = time.time(), cpu + sum(run.cpu_times()[:2])
        time.sleep(2 * _SLEEP_SECONDS)  # for the cells that straddle the end
    finally:
        run.terminate()
        run.wait()
    _, began, ended = _spans(folder).T
    busy = (ended.clip(start, end) - began.clip(start, end)).sum() / (_WORKERS * (end - start))
    each = cpu / np.count_nonzero((start < ended) & (ended <= end))
    return (
        str(_WORKERS),
        f"{_SLEEP_SECONDS:g} s",
        f"{busy:.1%}",
        "≥ 90%",
        f"{1e3 * each:.1f} ms",
        f"{1 / each:.0f}",
    )


def rows() -> Iterator[Row]:
    script = ROOT / "tests" / "local_slurm.sh"
    with tempfile.TemporaryDirectory(dir="/tmp") as site, tempfile.TemporaryDirectory() as folder:
        variables = os.environ | {"SLURM_CONF": f"{site}/slurm.conf", "LOCAL_SLURM_CPUS": str(_WORKERS)}
        subprocess.run([script, "start", site], check=True, env=variables)
        try:
            yield _measure(Path(folder), variables)
        finally:
            subprocess.run([script, "stop", site], check=True, env=variables)
