"""SciPy's quasi-Newton methods as traced baselines, with their stopping tolerances switched off."""

from typing import Any

import numpy as np

from nsobench.core.memory import require_memory
from nsobench.core.options import Count
from nsobench.core.oracle import Oracle
from nsobench.core.problem import Array
from nsobench.core.registry import Hints, solver
from nsobench.core.status import Status

_UNLIMITED = 2**31 - 1
# SciPy's BFGS update holds about six n×n arrays at once.
_BFGS_BYTES_PER_ENTRY = 48


def _run(oracle: Oracle, x0: Array, method: str, **options: Any) -> Status:
    from scipy.optimize import minimize

    def fun(x: Array) -> tuple[float, Array]:
        answer = oracle(x)
        if oracle.evaluations == 1:
            oracle.accept()
        return answer

    def accept(x: Array) -> None:
        assert oracle.last is not None
        if not np.array_equal(x, oracle.last.x):
            oracle(x)
        oracle.accept()

    options |= {"gtol": 0.0, "maxiter": _UNLIMITED}
    minimize(fun, x0, jac=True, method=method, callback=accept, options=options)
    assert oracle.final is not None
    # With no tolerance, SciPy stops only at a zero gradient or when a step no longer lowers f.
    return Status.LINE_SEARCH_FAILED if oracle.final.g.any() else Status.CONVERGED


@solver
@Hints(memory=lambda n, options: _BFGS_BYTES_PER_ENTRY * n * n)
def scipy_bfgs(oracle: Oracle, x0: Array) -> Status:
    """SciPy's BFGS, with its strong Wolfe line search."""
    n = len(x0)
    require_memory(_BFGS_BYTES_PER_ENTRY * n * n, f"SciPy's BFGS for n = {n:,}", "use scipy_lbfgsb")
    return _run(oracle, x0, "BFGS")


@solver
def scipy_lbfgsb(oracle: Oracle, x0: Array, *, m: Count = 20) -> Status:
    """SciPy's L-BFGS-B, with its strong Wolfe line search."""
    return _run(oracle, x0, "L-BFGS-B", maxcor=m, ftol=0.0, maxfun=_UNLIMITED)
