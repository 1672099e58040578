"""Max Cut: the value of the Goemans-Williamson relaxation."""

from collections.abc import Mapping
from typing import Any

from nsobench.problems.max_cut import relaxation
from nsobench.sdp.bracket import Reference
from nsobench.sdp.low_rank import solve_fixed_diagonal


def reference(seed: int, options: Mapping[str, Any]) -> Reference:
    return solve_fixed_diagonal(relaxation(options), options["alpha"])
