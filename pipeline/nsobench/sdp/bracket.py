"""What a reference computation yields."""

import math
from typing import NamedTuple

import numpy as np

from nsobench.core.problem import Array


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
