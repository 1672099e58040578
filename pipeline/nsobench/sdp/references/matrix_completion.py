"""Matrix completion: f* is minus the least nuclear norm."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nsobench.problems.matrix_completion import observations
from nsobench.problems.nuclear_norm import least_nuclear_norm
from nsobench.sdp.bracket import Reference, multiplicity, widened


def reference(seed: int, options: Mapping[str, Any]) -> Reference:
    observed = observations(seed, options)
    norm = least_nuclear_norm(observed, 1e-14, 20_000)
    sigma = np.linalg.svd(observed.scatter(norm.y), compute_uv=False)
    spectrum = np.concatenate((sigma, np.zeros(sum(observed.shape) - 2 * len(sigma)), -sigma[::-1])) - 1
    small = options["alpha"] and options["alpha"] < norm.lower
    return Reference(
        *widened(-norm.upper, -norm.lower, 2e-15 * norm.upper),
        spectrum,
        multiplicity(spectrum, 0.0, 1.0),
        "Douglas-Rachford splitting",
        f"alpha is too small: the least nuclear norm is {norm.upper:.6g}" if small else "",
    )
