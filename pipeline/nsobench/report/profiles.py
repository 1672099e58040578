"""Comparing methods across problems and seeds, on the true objective.

An instance is a problem with a seed, and a method is a solver with its m and μ. Each profile is a step
function for each method: the share of all instances that meet a threshold, given at every threshold where
one of them steps. A run that failed, is missing or does not apply meets none.
"""

from collections.abc import Callable

import numpy as np
import xarray as xr

from nsobench.core.errors import InputError
from nsobench.core.problem import Array
from nsobench.report.runs import Run, Runs, grouped
from nsobench.study.outputs import Figure


def performance_profile(dataset: xr.Dataset, tolerance: float = 1e-4) -> xr.DataArray:
    """The share of instances solved within `ratio` times the fewest evaluations of any method.

    As in Dolan and Moré (2002). A run has solved its instance once f_true ≤ f* + tolerance (f(x0) − f*).
    """
    return performance(Runs(_direct(dataset)).all, tolerance)


def data_profile(dataset: xr.Dataset, tolerance: float = 1e-4) -> xr.DataArray:
    """The share of instances solved within `budget` times n + 1 evaluations (Moré and Wild, 2009)."""
    return data(Runs(_direct(dataset)).all, tolerance)


def relative_minimization_profile(dataset: xr.Dataset, evaluations: int | None = None) -> xr.DataArray:
    """The share of instances whose least f_true, within `evaluations`, is within a relative `error` of f*.

    As in Curtis, Mitchell and Overton (2017). Where f* is 0 the error is absolute.
    """
    return relative_minimization(Runs(_direct(dataset)).all, evaluations)


def _direct(dataset: xr.Dataset) -> xr.Dataset:
    if not isinstance(dataset, xr.Dataset | xr.DataTree) or "f_true" not in dataset:
        raise InputError("a profile takes one experiment's dataset, such as open_results(output)['demo']")
    return dataset.to_dataset() if isinstance(dataset, xr.DataTree) else dataset


def of_figure(runs: list[Run], spec: Figure) -> xr.DataArray:
    if spec.kind == "relative_minimization_profile":
        return relative_minimization(runs)
    return (performance if spec.kind == "performance_profile" else data)(runs, spec.tolerance)


def performance(runs: list[Run], tolerance: float) -> xr.DataArray:
    methods, costs = _table(runs, _solving_cost(runs, tolerance))
    least = costs.min(axis=0, initial=np.inf)
    return _shares(methods, costs / np.where(np.isfinite(least), least, 1.0), "ratio")


def data(runs: list[Run], tolerance: float) -> xr.DataArray:
    cost = _solving_cost(runs, tolerance)
    return _shares(*_table(runs, lambda run: cost(run) / (run["n"] + 1)), "budget")


def relative_minimization(runs: list[Run], evaluations: int | None = None) -> xr.DataArray:
    def error(run: Run) -> float:
        best = (
            run["f_best"]
            if evaluations is None
            else _finite(run.trace("f_true")[:evaluations]).min(initial=np.inf)
        )
        return np.inf if run.yardstick.unbounded else max(run.yardstick.error(best), 0.0)

    return _shares(*_table(runs, error), "error")


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, np.inf)


def _solving_cost(runs: list[Run], tolerance: float) -> Callable[[Run], float]:
    if not 0 < tolerance < 1:
        raise InputError(f"tolerance must lie between 0 and 1, not {tolerance!r}")
    costs: dict[Run, float] = {}
    for instance in grouped(runs, lambda run: (run.problem, run.seed)).values():
        traces = {
            run: _finite(run.trace("f_true")) for run in instance if not run.failed and run["evaluations"]
        }
        if traces and np.isfinite(optimum := instance[0].yardstick.value):
            start = instance[0].runs.start(instance[0].position[0], instance[0].position[-1])
            for run, trace in traces.items():
                reached = np.isfinite(trace) & (trace <= optimum + tolerance * (start - optimum))
                costs[run] = reached.argmax() + 1.0 if reached.any() else np.inf
    return lambda run: costs.get(run, np.inf)


def _table(runs: list[Run], measure: Callable[[Run], float]) -> tuple[list[str], Array]:
    """Methods by instances."""
    methods = grouped(runs, lambda run: run.method)
    instances = {instance: i for i, instance in enumerate(grouped(runs, lambda run: (run.problem, run.seed)))}
    table = np.full((len(methods), len(instances)), np.inf)
    for row, group in zip(table, methods.values(), strict=True):
        for run in group:
            row[instances[run.problem, run.seed]] = np.inf if run.failed else measure(run)
    return list(methods), _finite(table)


def _shares(methods: list[str], table: Array, threshold: str) -> xr.DataArray:
    steps = np.unique(table[np.isfinite(table)])
    shares = [np.searchsorted(np.sort(row), steps, side="right") / len(row) for row in table]
    values = np.reshape(shares, (len(methods), len(steps)))
    return xr.DataArray(values, {"method": methods, threshold: steps}, ("method", threshold), name="share")
