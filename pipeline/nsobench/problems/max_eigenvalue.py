"""The max eigenvalue problem: minimise λmax(C − Σ y_i A_i) for random symmetric C and A_i."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from nsobench.core.memory import require_memory
from nsobench.core.options import Count
from nsobench.core.problem import Array, Problem
from nsobench.core.registry import Hints, Outline, problem


def random_instance(seed: int, size: int, n: int) -> tuple[Array, Array]:
    """C and the stacked A_i, each (B + Bᵀ)/2 with B standard normal."""
    B = np.random.default_rng(seed).standard_normal((n + 1, size, size))
    matrices = (B + B.transpose(0, 2, 1)) / 2
    return matrices[0], matrices[1:]


def _check(options: Mapping[str, Any]) -> None:
    require_memory(24 * options["n"] * options["size"] ** 2, "this instance", "lower size or n")


@problem
@Hints(check=_check, outline=lambda options: Outline(options["n"], 3e-8 * options["size"] ** 2))
def max_eigenvalue(
    seed: int, *, size: Count = 50, n: Count = 49, oracle: Literal["fast", "dense"] = "fast"
) -> Problem:
    """The largest eigenvalue of a random pencil of matrices of order `size`, from y = 0."""
    from nsobench.problems.pencils.objective import spectral_problem
    from nsobench.problems.pencils.packed_pencil import DensePencil, PackedPencil

    pencil = PackedPencil if oracle == "fast" else DensePencil
    return spectral_problem(pencil(*random_instance(seed, size, n)), np.zeros(n))
