"""The gradient method: x ← x − t∇f(x), with t from the Armijo-Wolfe line search."""

from nsobench.core.options import Fraction
from nsobench.core.oracle import Oracle
from nsobench.core.problem import Array
from nsobench.core.registry import Hints, solver
from nsobench.core.status import Status
from nsobench.solvers.descent import descend
from nsobench.solvers.line_search import C1, C2, LineSearch, check_constants


class Identity:
    def direction(self, g: Array) -> Array:
        return -g

    def update(self, s: Array, y: Array, sy: float) -> None:
        """The gradient method learns no curvature."""


@solver
@Hints(check=check_constants, evaluations_per_iteration=15)
def gradient(oracle: Oracle, x0: Array, *, c1: Fraction = C1, c2: Fraction = C2) -> Status:
    """The gradient method with the Armijo-Wolfe line search."""
    return descend(oracle, oracle.evaluate(x0, 0.0), Identity(), LineSearch(c1, c2))
