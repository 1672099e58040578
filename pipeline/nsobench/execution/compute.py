"""Computing one cell. This module and all that it imports are part of every key."""

import math
import random
from collections.abc import Mapping
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from nsobench.core.oracle import Budget
from nsobench.core.problem import Array
from nsobench.core.registry import Entry
from nsobench.core.run import run
from nsobench.core.trace import Recorder, Trace

Record = tuple[dict[str, Any], dict[str, Array]]  # a summary, and the long arrays
Configured = tuple[Entry, Mapping[str, Any]]


def run_cell(
    problem: Configured, solver: Configured, seed: int, mu: float, budget: Budget, to: Recorder
) -> Record:
    # A plug-in that draws from the global generators must not depend on the cells before it.
    random.seed(seed)
    np.random.seed(seed % 2**32)
    instance = problem[0].build(seed, problem[1])
    result = run(partial(solver[0].function, **solver[1]), instance, budget, mu, to)
    summary, arrays = trace_record(result.trace)
    summary |= {
        "status": result.status.value,
        "message": "",
        "iterations": result.iterations,
        "n": len(result.x),
    }
    summary["f_star"] = None if instance.f_star is None else float(instance.f_star)
    if math.isfinite(result.fun):
        arrays["x_final"] = result.x
        if instance.eigenvalues:
            summary["eigenvalues"] = np.asarray(instance.eigenvalues(result.x), dtype=float).tolist()
        if instance.diagnose:
            summary["message"] = str(instance.diagnose(result.x))
    return summary, arrays


def trace_record(trace: Trace) -> Record:
    summary: dict[str, Any] = {"evaluations": len(trace)}
    if trace.accepted.any():
        final = np.flatnonzero(trace.accepted)[-1]
        summary["iterations"] = int(trace.iteration[final])
        summary |= {"f_final": float(trace.f[final]), "f_true_final": float(trace.f_true[final])}
    if len(finite := trace.f_true[np.isfinite(trace.f_true)]):
        summary["f_best"] = float(finite.min())
    return summary, dict(vars(trace)) if len(trace) else {}


def run_reference(module: str, seed: int, options: Mapping[str, Any]) -> Record:
    found = import_module(module).reference(seed, options)
    bracketed = math.isfinite(found.upper - found.lower)
    summary = {
        "status": "converged",
        "message": found.remark,
        "method": found.method,
        "f_star": float((found.lower + found.upper) / 2 if bracketed else found.estimate),
        "f_star_lower": float(found.lower),
        "f_star_upper": float(found.upper),
        "optimal_multiplicity": found.multiplicity if found.multiplicity >= 0 else math.nan,
        "eigenvalues": found.spectrum[:20].tolist(),
    }
    return summary, {}
