"""What the two block eigensolvers share."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from nsobench.core.problem import Array

# An eigenvalue at the far end of a width has a weight of at most exp(−37), one rounding error.
_DECAY = 37.0


class RitzPairs(NamedTuple):
    """Falling values, orthonormal vectors X, and residuals R = MX − XΘ with their norms."""

    values: Array
    X: Array
    R: Array
    norms: Array


def rayleigh_ritz(X: Array, MX: Array) -> RitzPairs | None:
    """None if the columns of X are too close to dependent."""
    values, rotation, failed = lapack.dsygvd(X.T @ MX, X.T @ X)
    if failed:
        return None
    values, rotation = values[::-1].copy(), np.ascontiguousarray(rotation[:, ::-1])
    X = X @ rotation
    R = MX @ rotation
    R -= X * values
    return RitzPairs(values, X, R, np.sqrt(np.einsum("ij,ij->j", R, R)))


def weight_bounds(values: Array, width: float) -> Array:
    """An upper bound on the weight of each eigenvalue in a smoothing of this width; 0 beyond it."""
    depth = values[0] - values
    if width == 0:
        return np.eye(1, len(values))[0]
    return np.where(depth <= width, np.exp(-_DECAY * np.minimum(depth, width) / width), 0.0)
