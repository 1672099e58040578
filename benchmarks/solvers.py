"""Time per iteration on smoothed Les Houches, the function and our trace included."""

from collections.abc import Iterator
from time import perf_counter

import scipy.optimize

import nsobench
from benchmarks.measure import Row, span
from nsobench.core.problem import Array

HEADER = ("Per iteration", "Baseline", "Its time", "Ours", "Ratio", "Target")
_SCIPY = {"BFGS": {"gtol": 0}, "L-BFGS-B": {"gtol": 0, "ftol": 0, "maxcor": 20}}


def _per_iteration(method: str, n: int, iterations: int) -> tuple[float, float]:
    """With the function's time and without it, from the best of three runs."""
    problem = nsobench.make_problem("les_houches", n=n)
    assert problem.smoothed
    smoothed, runs, inside = problem.smoothed(1e-4), [], []

    def fun(x: Array) -> tuple[float, Array]:
        start = perf_counter()
        answer = smoothed(x)
        inside.append(perf_counter() - start)
        return answer

    for _ in range(3):
        inside.clear()
        start = perf_counter()
        if method in _SCIPY:
            options = _SCIPY[method] | {"maxiter": iterations}
            done = scipy.optimize.minimize(fun, problem.x0, jac=True, method=method, options=options).nit
        else:
            done = nsobench.minimize(fun, problem.x0, method, max_iterations=iterations).iterations
        seconds = perf_counter() - start
        runs.append((seconds / done, (seconds - sum(inside)) / done))
    return min(runs)


def _row(title: str, baseline: str, theirs: float, ours: float, ratio: float, target: str) -> Row:
    return title, baseline, span(theirs), span(ours), f"{ratio:.1f}", target


def rows() -> Iterator[Row]:
    for title, method, baseline, n, iterations, target in (
        ("BFGS", "bfgs", "BFGS", 500, 300, 50),
        ("L-BFGS-20", "lbfgs_scaled", "L-BFGS-B", 500, 2000, 1.5),
        ("L-BFGS-20", "lbfgs_scaled", "L-BFGS-B", 10**5, 100, 1.5),
    ):
        theirs, ours = _per_iteration(baseline, n, iterations)[0], _per_iteration(method, n, iterations)
        yield _row(
            f"{title}, n = {n:,}", f"SciPy {baseline}", theirs, ours[0], theirs / ours[0], f"≥ {target}"
        )
    large = _per_iteration("lbfgs_scaled", 10**6, 100)
    for title, a, b in zip(
        ("L-BFGS-20, n = 1,000,000", "the same without the function"), ours, large, strict=True
    ):
        yield _row(title, "ours at n = 100,000", a, b, b / a, "about 10 times as long")
