"""Which module computes the reference optimum of which problem."""

from collections.abc import Mapping
from typing import Any

REFERENCED = ("matrix_completion", "max_cut", "max_eigenvalue", "sdp")


def reference_module(problem: str) -> str:
    """It defines reference(seed, options) -> Reference."""
    return f"nsobench.sdp.references.{problem}"


def varies_with_seed(problem: str, options: Mapping[str, Any]) -> bool:
    return problem == "max_eigenvalue" or (problem == "matrix_completion" and not options["file"])
