"""Queries on the paper's study, which `make run` must have made in results/."""

import os
import re
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import chdir
from pathlib import Path
from time import perf_counter

import xarray as xr

from benchmarks.measure import ROOT, Row, span

HEADER = ("Query", "Time", "On a plain copy", "Ratio", "Target")
_REPEATS = 3


def _best_time(action: Callable[..., object], *arguments: object) -> float:
    times = []
    for _ in range(_REPEATS):
        start = perf_counter()
        action(*arguments)
        times.append(perf_counter() - start)
    return min(times)


def _reduce(path: Path) -> None:
    xr.open_zarr(path).f_true.min("evaluation").compute()


def _read_one(path: Path) -> None:
    xr.open_zarr(path).f_true.sel(solver="lbfgs_scaled", m=20, mu=1e-7, seed=0).squeeze().dropna(
        "evaluation"
    ).compute()


def _copy(path: Path, copy: Path) -> None:
    """The same variables, with f_true in chunks of 2¹⁸ evaluations and all seeds."""
    dataset = xr.open_zarr(path).drop_encoding()
    chunks = {"problem": 1, "solver": 1, "m": 1, "mu": 1, "seed": -1, "evaluation": 2**18}
    dataset["f_true"] = dataset.f_true.chunk(chunks)
    dataset.to_zarr(copy, compute=False)
    dataset[["f_true"]].to_zarr(copy, mode="r+")


def rows() -> Iterator[Row]:
    warnings.simplefilter("ignore")
    output = Path(os.environ.get("RESULTS", ROOT / "results")).absolute()
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for name in ("max_eigenvalue_smoothed", "les_houches_smoothed"):
            path, copy = output / "datasets" / f"{name}.zarr", Path(folder, name)
            _copy(path, copy)
            for title, query, target in (("least f_true", _reduce, "≤ 2"), ("one trace", _read_one, "")):
                ours, plain = _best_time(query, path), _best_time(query, copy)
                yield f"`{name}`: {title}", span(ours), span(plain), f"{ours / plain:.2f}", target

        Path("results").symlink_to(output)
        names: dict[str, object] = {}
        page = (ROOT / "docs" / "querying.md").read_text()
        for title, code in re.findall(r"(?m)^([^\n]*):\n\n```python\n((?s:.*?))```", page):
            yield re.split(r", | \(", title)[0], span(_best_time(exec, code, names)), "", "", "≤ 5 s"
