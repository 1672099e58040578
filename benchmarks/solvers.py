"""Time per iteration on smoothed Les Houches, the function and our trace included."""

from collections.abc import Iterator
from time import perf_counter

import scipy.optimize

import nsobench
from benchmarks.measure import Row, span

HEADER = ("Per iteration", "Baseline", "Its time", "Ours", "Ratio", "Target")
_SCIPY = {"BFGS": {"gtol": 0}, "L-BFGS-B": {"gtol": 0, "ftol": 0, "maxcor": 20}}


def _per_iteration(method: str, n: int, iterations: int) -> float:
    """The best of three runs."""
    problem = nsobench.make_problem("les_houches", n=n)
    assert problem.smoothed
    fun, times = problem.smoothed(1e-4), []
    for _ in range(3):
        start = perf_counter()
        if method in _SCIPY:
            options = _SCIPY[method] | {"maxiter": iterations}
            done = scipy.optimize.minimize(fun, problem.x0, jac=True, method=method, options=options).nit
        else:
            done = nsobench.minimize(fun, problem.x0, method, max_iterations=iterations).iterations
        times.append((perf_counter() - start) / done)
    return min(times)


def rows() -> Iterator[Row]:
    for title, method, baseline, n, iterations, target in (
        ("BFGS", "bfgs", "BFGS", 500, 300, 50),
        ("L-BFGS-20", "lbfgs_scaled", "L-BFGS-B", 500, 2000, 1.5),
        ("L-BFGS-20", "lbfgs_scaled", "L-BFGS-B", 10**5, 100, 1.5),
    ):
        theirs, ours = _per_iteration(baseline, n, iterations), _per_iteration(method, n, iterations)
        yield (
            f"{title}, n = {n:,}",
            f"SciPy {baseline}",
            span(theirs),
            span(ours),
            f"{theirs / ours:.1f}",
            f"≥ {target}",
        )
    large = _per_iteration("lbfgs_scaled", 10**6, 100)
    yield (
        "L-BFGS-20, n = 1,000,000",
        "ours at n = 100,000",
        span(ours),
        span(large),
        f"{large / ours:.1f} times the time",
        "about 10",
    )
