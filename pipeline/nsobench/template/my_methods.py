"""Your solvers and problems. After an edit, only the cells that use the edited code run again."""

from collections.abc import Callable

import numpy as np

import nsobench


@nsobench.solver
def my_method(oracle: nsobench.Oracle, x0: np.ndarray, *, rate: float = 0.1) -> str:
    """Normalised subgradient steps of length rate / sqrt(k)."""
    x = x0
    while True:
        _, g = oracle(x)  # records the evaluation, and ends the run when the budget is spent
        if not g.any():
            return "converged"
        x = x - rate / np.sqrt(oracle.evaluations) * g / np.linalg.norm(g)


@nsobench.problem
def robust_fit(seed: int, *, n: int = 10) -> nsobench.Problem:
    """Least absolute deviations on a consistent random system."""
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((3 * n, n))
    b = A @ rng.standard_normal(n)

    def fun(x: np.ndarray) -> tuple[float, np.ndarray]:
        r = A @ x - b
        return np.abs(r).sum(), A.T @ np.sign(r)

    def smoothed(mu: float) -> Callable:  # optional: it allows mu > 0 and lbfgs_continuation
        def fun_mu(x: np.ndarray) -> tuple[float, np.ndarray]:
            r = A @ x - b
            size = np.hypot(r, mu)
            return (size - mu).sum(), A.T @ (r / size)

        return fun_mu

    return nsobench.Problem(fun=fun, x0=np.zeros(n), f_star=0.0, smoothed=smoothed)
