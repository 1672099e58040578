"""The pipeline's own cost, on cells that compute nearly nothing."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import BIN, Row, Usage, measure, snakemake, span

HEADER = ("Work", "Time", "Peak memory", "Remark")

_PLUGIN = """
import nsobench

@nsobench.problem
def square(seed):
    return nsobench.Problem(lambda x: (x @ x, 2 * x), [1.0 + seed], f_star=0.0)

@nsobench.solver
def repeat(oracle, x, *, count=3, variant=0):
    for _ in range(count):
        x = x - 1e-6 * oracle(x)[1]
"""
_BENCHOPT = {
    "objective.py": """
from benchopt import BaseObjective
class Objective(BaseObjective):
    name = "square"
    def set_data(self, start): self.start = start
    def get_objective(self): return dict(start=self.start)
    def get_one_result(self): return dict(x=0.0)
    def evaluate_result(self, x): return x * x
""",
    "datasets/start.py": """
from benchopt import BaseDataset
class Dataset(BaseDataset):
    name = "start"
    parameters = {"seed": list(range(100))}
    def get_data(self): return dict(start=1.0 + self.seed)
""",
    "solvers/step.py": """
from benchopt import BaseSolver
class Solver(BaseSolver):
    name = "step"
    sampling_strategy = "run_once"
    parameters = {"variant": list(range(10))}
    def set_objective(self, start): self.x = start
    def run(self, _): self.x -= 2e-6 * self.x
    def get_result(self): return dict(x=self.x)
""",
}


def _study(folder: Path, output: str, seeds: int, **options: list[int]) -> str:
    solver = {"name": "repeat", **(options or {"variant": list(range(10))})}
    experiment = {
        "problems": "square",
        "solvers": solver,
        "seeds": list(range(seeds)),
        "max_evaluations": 10**6,
    }
    study = {"output": output, "plugins": "trivial.py", "experiments": {"trivial": experiment}}
    (folder / "study.yaml").write_text(json.dumps(study))
    return "study.yaml"


def _row(work: str, usage: Usage, remark: str = "") -> Row:
    return work, span(usage.seconds), f"{usage.gigabytes:.2f} GB", remark


def _inodes(folder: Path) -> str:
    return f"{sum(1 for _ in folder.rglob('*')):,} inodes"


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "trivial.py").write_text(_PLUGIN)
        for path, text in _BENCHOPT.items():
            (folder / "peer" / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / "peer" / path).write_text(text)
        peer = measure([BIN / "benchopt", "run", "peer", "--no-plot"], folder)
        yield _row("benchopt, 1,000 runs", peer, _inodes(folder / "peer"))

        small = snakemake(folder, _study(folder, "small", 100), "datasets")
        remark = f"{small.seconds / peer.seconds:.2f} of benchopt's time; {_inodes(folder / 'small')}"
        yield _row("1,000 cells, start to datasets", small, remark)
        large = snakemake(folder, _study(folder, "large", 1000), "datasets")
        yield _row("10,000 cells", large, f"{large.seconds / small.seconds:.1f} times the time of 1,000")

        chunks = folder / "large" / "datasets" / "trivial.zarr"
        before = {path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in chunks.glob("f/c.*")}
        grown = snakemake(folder, _study(folder, "large", 1001), "datasets")
        kept = sum(state == (path.stat().st_ino, path.stat().st_mtime_ns) for path, state in before.items())
        yield _row("one more seed on those", grown, f"{kept} of {len(before)} chunks kept unread")
        yield _row(
            "`snakemake -n` on 100,000 cells", snakemake(folder, _study(folder, "large", 10_000), "-n")
        )

        mixed = snakemake(folder, _study(folder, "mixed", 1, count=[*range(1, 100), 10**6]))
        size = sum(path.stat().st_size for path in (folder / "mixed" / "datasets").rglob("*"))
        yield _row(
            "10⁶ evaluations among 99 short traces, to the report", mixed, f"a dataset of {size / 1e6:.0f} MB"
        )
