"""An SDPA file: by factorisation if it only fixes the diagonal, else by an interior-point method."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from nsobench.formats.sdpa import read_sdpa
from nsobench.problems.fixed_diagonal import FixedDiagonal
from nsobench.problems.pencils.block_sdp import BlockSdp
from nsobench.problems.sdp import default_alpha
from nsobench.sdp.bracket import Reference, multiplicity
from nsobench.sdp.feasible_points import lower_bound, upper_bound
from nsobench.sdp.interior_point import interior_point
from nsobench.sdp.low_rank import solve_fixed_diagonal

_MOST_CONSTRAINTS = 8000


def reference(seed: int, options: Mapping[str, Any]) -> Reference:
    data = read_sdpa(Path(options["file"]))
    if diagonal := FixedDiagonal.of_sdp(data):
        return solve_fixed_diagonal(diagonal, options["alpha"])
    nothing = Reference(-math.inf, math.inf, np.empty(0), -1, "QICS")
    if len(data.b) > _MOST_CONSTRAINTS:
        return nothing._replace(remark=f"no reference is computed past {_MOST_CONSTRAINTS:,} constraints")
    sdp = BlockSdp(data)
    x, y, status = interior_point(sdp)
    if "optimal" not in status:
        return nothing._replace(remark=f"the interior-point method found no optimum ({status})")
    upper, y = upper_bound(sdp, y, sdp.identity_combination())
    spectrum = sdp.spectrum(sdp.pencil(y))
    alpha, trace = options["alpha"] or default_alpha(sdp), float(sdp.identity @ x)
    return Reference(
        lower_bound(sdp, x, y),
        upper,
        spectrum,
        multiplicity(spectrum, 0.0, float(abs(spectrum).max())),
        "QICS",
        f"alpha = {alpha:g} is too small: an optimal X has trace {trace:.6g}" if alpha < trace else "",
        float(sdp.b @ y),
    )
