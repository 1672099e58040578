"""Timing whole commands."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

ROOT = Path(__file__).parents[1]
BIN = Path(sys.executable).parent
Row = Sequence[str]


class Usage(NamedTuple):
    seconds: float
    gigabytes: float  # the peak of the resident memory of all its processes together
    output: str
    stopped: str  # the limit that ended it, if any


def measure(
    command: Sequence[str | Path], folder: Path, seconds: float = 1e9, gigabytes: float = 1e9
) -> Usage:
    with tempfile.TemporaryFile("w+") as log:
        start, peak, stopped = time.perf_counter(), 0.0, ""
        process = psutil.Popen(command, cwd=folder, stdout=log, stderr=subprocess.STDOUT)
        while not stopped:
            with suppress(psutil.TimeoutExpired):
                process.wait(0.25)
                break
            with suppress(psutil.Error):
                peak = max(
                    peak, sum(p.memory_info().rss for p in [process, *process.children(recursive=True)]) / 1e9
                )
            if peak > gigabytes or time.perf_counter() - start > seconds:
                stopped = f"{gigabytes:g} GB" if peak > gigabytes else f"{seconds:g} s"
                process.kill()
        elapsed = time.perf_counter() - start
        log.seek(0)
        output = log.read()
    if process.wait() and not stopped:
        raise RuntimeError(f"{command} failed:\n{output[-3000:]}")
    return Usage(elapsed, peak, output, stopped)


def snakemake(folder: Path, study: str | Path, *arguments: str) -> Usage:
    options = ["--snakefile", ROOT / "Snakefile", "--cores", "all", "--configfile", study]
    return measure([BIN / "snakemake", *arguments, *options], folder)


def span(seconds: float) -> str:
    if seconds < 1e-3:
        return f"{seconds * 1e6:.0f} µs"
    return f"{seconds * 1e3:.1f} ms" if seconds < 1 else f"{seconds:.1f} s"
