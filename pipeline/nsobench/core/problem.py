"""What a solver is run on."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nsobench.core.errors import InputError

Array = NDArray[np.floating[Any]]
Function = Callable[[Array], tuple[float, Array]]


@dataclass(frozen=True, eq=False)
class Problem:
    """A function to minimise, and where to start.

    fun: x -> (f, gradient). Ties at a kink may be broken in any way.
    f_star: the optimal value, if known.
    smoothed: mu -> a function like `fun` that tends to it as mu falls to 0.
    eigenvalues: x -> the leading eigenvalues, largest first. They are stored for the final point.
    diagnose: x -> a remark about the final point, or "". It is stored as the cell's message.
    f_star_error: how far f_star may be off, as when few digits are published.
    f_star_is_local: f_star is the local minimum that runs are to find, and f may fall below it elsewhere.

    >>> problem = Problem(lambda x: (abs(x).sum(), np.sign(x)), x0=[3.0], f_star=0.0)
    >>> nsobench.minimize(problem, method="polyak_subgradient").fun
    0.0
    """

    fun: Function
    x0: Array
    f_star: float | None = None
    smoothed: Callable[[float], Function] | None = None
    _: KW_ONLY
    eigenvalues: Callable[[Array], Array] | None = None
    diagnose: Callable[[Array], str] | None = None
    f_star_error: float = 0.0
    f_star_is_local: bool = False

    def __post_init__(self) -> None:
        if not callable(self.fun):
            raise InputError(f"fun must be a function x -> (f, gradient), not {type(self.fun).__name__}")
        if self.smoothed is not None and not callable(self.smoothed):
            raise InputError("smoothed must be a function mu -> (x -> (f, gradient))")
        if not 0 <= self.f_star_error < np.inf:
            raise InputError(f"f_star_error must be finite and not negative, not {self.f_star_error!r}")
        try:
            x0 = np.array(self.x0, dtype=np.float64, ndmin=1)
        except (TypeError, ValueError) as error:
            raise InputError(f"x0 must be a vector of real numbers: {error}") from None
        if self.x0 is None or x0.ndim != 1 or x0.size == 0:
            raise InputError(f"x0 must be a vector with at least one entry, not of shape {np.shape(self.x0)}")
        object.__setattr__(self, "x0", x0)


def as_point(x: Any, n: int) -> Array:
    """What compiled kernels need, since they check no bounds: n contiguous, writable doubles."""
    point = np.ascontiguousarray(x, dtype=np.float64)
    if point.shape != (n,):
        raise InputError(f"this problem takes a point of shape {(n,)}, not {point.shape}")
    return point if point.flags.writeable else point.copy()


@dataclass(frozen=True)
class Smoothed:
    """A smoothing that yields the nonsmooth value as a by-product, which saves a call of `fun`."""

    with_true: Callable[[Array, float], tuple[float, Array, float]]
    mu: float

    def __post_init__(self) -> None:
        if not 0 < self.mu < np.inf:
            raise InputError(f"a smoothing needs a finite mu > 0, not {self.mu!r}")

    def __call__(self, x: Array) -> tuple[float, Array]:
        return self.with_true(x, self.mu)[:2]
