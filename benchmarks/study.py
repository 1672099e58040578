"""The paper's whole study from nothing, into results-benchmark/."""

import os
import shutil
from collections.abc import Iterator

import nsobench
from benchmarks.measure import BIN, ROOT, Row, measure

HEADER = ("Wall time", "Cells' CPU time", "Workers", "Ratio", "Target", "Peak memory")


def rows() -> Iterator[Row]:
    output = ROOT / "results-benchmark"
    shutil.rmtree(output, ignore_errors=True)
    usage = measure([BIN / "snakemake", "--cores", "all", "--config", f"output={output}"], ROOT)
    seconds = {}  # by key, so that a shared cell counts once
    for node in nsobench.open_results(output).children.values():
        seconds |= dict(zip(node["key"].values.flat, node["cpu_seconds"].fillna(0).values.flat, strict=True))
    cpu, workers = sum(seconds.values()), len(os.sched_getaffinity(0))
    ratio = usage.seconds / (cpu / workers)
    yield (
        f"{usage.seconds / 60:.1f} min",
        f"{cpu / 60:.1f} min",
        str(workers),
        f"{ratio:.2f}",
        "≤ 1.15",
        f"{usage.gigabytes:.1f} GB",
    )
