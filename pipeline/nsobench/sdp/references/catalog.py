"""Which module computes the reference optimum of which problem."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class Method(NamedTuple):
    module: str  # it defines reference(seed, options) -> Reference
    varies: bool  # whether the seed changes the instance


def reference_for(problem: str, options: Mapping[str, Any]) -> Method | None:
    varies = {
        "max_eigenvalue": True,
        "matrix_completion": not options.get("file"),
        "max_cut": False,
        "sdp": False,
    }
    return Method(f"nsobench.sdp.references.{problem}", varies[problem]) if problem in varies else None
