"""What a reference computation yields."""

import math
from typing import NamedTuple

import numpy as np

from nsobench.core.problem import Array

# Relative. Sums of thousands of terms make the bounds, so rounding alone can cross them by this much.
_CROSSING = 1e-13


class Reference(NamedTuple):
    """Bounds from points that were made feasible; infinite where no such point was found."""

    lower: float
    upper: float
    spectrum: Array  # the leading eigenvalues of C − Aᵀy at the best y, falling
    multiplicity: int
    method: str
    remark: str = ""
    estimate: float = math.nan  # stands for f* when a bound is missing


def multiplicity(spectrum: Array, top: float, scale: float) -> int:
    """How many eigenvalues coincide with `top`: those before the widest gap on a logarithmic scale."""
    depth = np.maximum(top - spectrum, 1e-9 * scale)
    ratios = np.append(depth, scale) / np.append(1e-9 * scale, depth)
    return int(ratios.argmax())


def widened(lower: float, upper: float, rounding: float) -> tuple[float, float]:
    """Allow for the rounding errors made in evaluating the bounds."""
    return float(lower - rounding), float(upper + rounding)


class Reconciled(NamedTuple):
    lower: float
    upper: float
    remark: str = ""


def reconciled(lower: float, upper: float) -> Reconciled:
    """Bounds in order, and what is wrong with them. The lower rests on equations that hold to rounding."""
    if lower - upper > _CROSSING * max(abs(lower), abs(upper)):
        return Reconciled(
            -math.inf, upper, "the bounds cross: the problem is too ill-posed for double precision"
        )
    if math.isfinite(lower) != math.isfinite(upper):
        side, point = ("upper", "X") if math.isfinite(upper) else ("lower", "y")
        cause = f"no feasible {point} was found, as can happen without an interior point"
        remark = f"only the {side} bound is certified: {cause}"
        return Reconciled(lower, upper, remark)
    return Reconciled(min(lower, upper), max(lower, upper))
