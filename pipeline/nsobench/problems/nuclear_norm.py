"""The least nuclear norm of a matrix with given entries, by Douglas-Rachford splitting.

It sets the penalty of the matrix completion problem, and at full accuracy its reference optimum.
"""

from typing import NamedTuple

import numpy as np

from nsobench.core.problem import Array
from nsobench.formats.observations import Observations


class NuclearNorm(NamedTuple):
    """`upper` is the norm of a matrix with the given entries; `lower` is −bᵀy, where ‖Bᵀy‖₂ ≤ 1."""

    lower: float
    upper: float
    y: Array


def least_nuclear_norm(observed: Observations, tolerance: float, iterations: int) -> NuclearNorm:
    known, b = (observed.rows, observed.columns), observed.values
    Z = observed.scatter(b)
    threshold = 0.3 * np.linalg.norm(Z, 2)
    best = NuclearNorm(0.0, np.inf, np.zeros(len(b)))
    # A large matrix gets fewer iterations and a wider bracket, so that no run waits hours for it.
    affordable = max(iterations // 25, int(iterations * 2e6 / (min(Z.shape) * Z.size)))
    for iteration in range(min(iterations, affordable)):
        U, sigma, Vt = np.linalg.svd(Z, full_matrices=False)
        subgradient = (U * np.minimum(sigma / threshold, 1)) @ Vt
        X = Z - threshold * subgradient
        X[known] = b
        Z = X.copy()
        Z[known] += threshold * subgradient[known]
        if iteration % 10 == 0:
            y = -subgradient[known] / np.linalg.norm(observed.scatter(subgradient[known]), 2)
            if -b @ y > best.lower:
                best = best._replace(lower=float(-b @ y), y=y)
            best = best._replace(upper=min(best.upper, float(np.linalg.norm(X, "nuc"))))
            if best.upper - best.lower <= tolerance * best.upper:
                break
    return best
