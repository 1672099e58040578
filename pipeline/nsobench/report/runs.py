"""A dataset seen as a list of runs, each with the yardstick that its errors are measured by."""

import json
import math
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from nsobench.core.problem import Array
from nsobench.core.status import BREAKDOWNS, Status
from nsobench.study.model import DIMENSIONS
from nsobench.study.outputs import Selection, method_key

K = TypeVar("K", bound=Hashable)
BREAKDOWN_ERROR = 1e-6


@dataclass(frozen=True)
class Yardstick:
    """f*, or the best value found where f* is unknown. Errors are relative unless it is 0."""

    value: float
    width: float  # of the bracket; infinite if a bound is missing
    known: bool

    @property
    def unbounded(self) -> bool:
        return self.value == -math.inf

    @property
    def resolution(self) -> float:
        """Errors up to this size cannot be told from 0."""
        if not self.value or not math.isfinite(self.value):
            return 0.0
        return max(self.width / abs(self.value) if self.width < math.inf else 0.0, np.finfo(float).eps)

    def error(self, f: Any) -> Any:
        return f if self.unbounded else (f - self.value) / (abs(self.value) or 1.0)

    @property
    def description(self) -> str:
        if self.unbounded:
            return "f"
        kind = "relative error" if self.value else "error"
        if not self.known:
            return f"{kind} against the best value found"
        return kind if self.width < math.inf else f"{kind} against an uncertified f*"


class Runs:
    """The cells of a dataset that exist or should."""

    def __init__(self, dataset: xr.Dataset) -> None:
        # A dimension that `sel` has dropped comes back with length 1.
        for name in set(DIMENSIONS) - set(dataset.dims):
            dataset = dataset.expand_dims(name)
        self.dataset = dataset.transpose(*DIMENSIONS, ...)
        self.axes = {name: dataset[name].values.tolist() for name in DIMENSIONS}
        self._loaded: dict[str, np.ndarray] = {}

    def values(self, name: str) -> np.ndarray:
        if name not in self._loaded:
            self._loaded[name] = np.atleast_1d(self.dataset[name].values)
        return self._loaded[name]

    def of_instance(self, name: str, problem: int, seed: int) -> Any:
        values, count = self.values(name), len(self.axes["problem"])
        tail = values.shape[-1:] if name == "optimal_eigenvalues" else ()
        if values.ndim > 2 + len(tail):  # broadcast over a restored dimension
            values = values.reshape(count, -1, len(self.axes["seed"]), *tail)[:, 0]
        return values[problem, seed]

    @cached_property
    def all(self) -> list["Run"]:
        positions = np.argwhere(self.values("status") != Status.NOT_APPLICABLE.value).tolist()
        return [
            Run(self, tuple(p), *(self.axes[name][i] for name, i in zip(DIMENSIONS, p, strict=True)))
            for p in positions
        ]

    def select(self, selection: Selection) -> list["Run"]:
        chosen = selection.model_dump(exclude_none=True)
        if "m" in chosen:
            chosen["m"].append(0)
        return [
            run for run in self.all if all(getattr(run, axis) in values for axis, values in chosen.items())
        ]

    def start(self, problem: int, seed: int) -> float:
        """The true f(x0). Where a dataset lacks it, the median of the runs' first values stands for it."""
        if "f_start" in self.dataset and math.isfinite(value := self.of_instance("f_start", problem, seed)):
            return float(value)
        first = self._first_values[problem, ..., seed]
        return float(np.median(first[np.isfinite(first)])) if np.isfinite(first).any() else math.nan

    @cached_property
    def _first_values(self) -> Array:
        return self.dataset["f_true"].variable[..., 0].values

    def yardstick(self, problem: int, seed: int) -> Yardstick:
        value, lower, upper = (
            float(self.of_instance(f"f_star{end}", problem, seed)) for end in ("", "_lower", "_upper")
        )
        if not math.isnan(value):
            return Yardstick(value, upper - lower if math.isfinite(value) else 0.0, known=True)
        return Yardstick(
            float(np.fmin.reduce(self.values("f_best")[problem, ..., seed], None)), 0.0, known=False
        )


@dataclass(frozen=True, eq=False)
class Run:
    runs: Runs
    position: tuple[int, ...]
    problem: str
    solver: str
    m: int
    mu: float
    seed: int

    def __getitem__(self, name: str) -> Any:
        return self.runs.values(name)[self.position]

    def of_instance(self, name: str) -> Any:
        return self.runs.of_instance(name, self.position[0], self.position[-1])

    def trace(self, name: str) -> Array:
        count = int(np.nan_to_num(self["evaluations"]))
        return (
            self.runs.dataset[name].variable[(*self.position, slice(count))].values if count else np.empty(0)
        )

    @property
    def method(self) -> str:
        return method_key(self.solver, self.m, self.mu)

    @property
    def solver_name(self) -> str:
        return str(self.runs.values("solver_name")[self.position[1]])

    @cached_property
    def options(self) -> dict[str, Any]:
        options = {"m": self.m, "mu": self.mu}
        for axis, name in enumerate(("problem_options", "solver_options")):
            options = json.loads(self.runs.values(name)[self.position[axis]]) | options
        return options

    @cached_property
    def yardstick(self) -> Yardstick:
        return self.runs.yardstick(self.position[0], self.position[-1])

    @property
    def failed(self) -> bool:
        return self["status"] in (Status.ERROR, Status.MISSING)

    @property
    def outdated(self) -> bool:
        """Datasets of format 1 held no such results."""
        return "outdated" in self.runs.dataset and bool(self["outdated"])

    @property
    def stalled(self) -> bool:
        """The method gave up, as it also does at rounding level near an optimum."""
        return self["status"] in BREAKDOWNS

    @property
    def broke_down(self) -> bool:
        # A solved smoothing keeps a true error of the order of μ, but its own value falls below f*.
        error = min(self.error, self.yardstick.error(self["f_final"])) if self.mu else self.error
        return self.stalled and (self.yardstick.unbounded or error > BREAKDOWN_ERROR)

    @property
    def error(self) -> float:
        """Of the true objective at the final point. A failed run's is infinite, so no median drops it."""
        error = float(self.yardstick.error(self["f_true_final"]))
        return math.inf if self.failed or math.isnan(error) else error


def grouped(runs: Iterable[Run], key: Callable[[Run], K]) -> dict[K, list[Run]]:
    groups: dict[K, list[Run]] = {}
    for run in runs:
        groups.setdefault(key(run), []).append(run)
    return groups


def first_seed(runs: list[Run]) -> list[Run]:
    seed = min((run.seed for run in runs), default=None)
    return [run for run in runs if run.seed == seed]


def titled(title: str, runs: list[Run]) -> str:
    """Figures and tables travel without the page that warns of outdated results."""
    count = sum(run.outdated for run in runs)
    return f"{title} ({count} of {len(runs)} runs outdated)" if count else title
