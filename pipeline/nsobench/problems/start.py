"""Start points of the eigenvalue problems, which the paper does not state."""

import numpy as np

from nsobench.core.problem import Array


def vary(start: Array, seed: int, scale: float | Array) -> Array:
    """For an instance that no seed changes: `start` itself for seed 0, else a random point near it.

    Without this, every seed would repeat the same run.
    """
    return start + 0.01 * scale * np.random.default_rng(seed).standard_normal(len(start)) if seed else start
