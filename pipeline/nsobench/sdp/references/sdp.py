"""An SDPA file: by factorisation if it only fixes the diagonal, else by an interior-point method."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from nsobench.formats.sdpa import read_sdpa
from nsobench.problems.fixed_diagonal import FixedDiagonal
from nsobench.problems.pencils.block_sdp import BlockSdp
from nsobench.problems.pencils.interior_point import MOST_CONSTRAINTS
from nsobench.problems.sdp import guessed_alpha, raised_alpha
from nsobench.sdp.bracket import Reference, multiplicity, reconciled
from nsobench.sdp.low_rank import solve_fixed_diagonal
from nsobench.sdp.margins import interior_bounds

# The relative width of a bracket that is not worth another solve.
_AIM = 1e-6


def reference(seed: int, options: Mapping[str, Any]) -> Reference:
    data = read_sdpa(Path(options["file"]))
    if diagonal := FixedDiagonal.of_sdp(data):
        return solve_fixed_diagonal(diagonal, options["alpha"])
    nothing = Reference(-math.inf, math.inf, np.empty(0), -1, "QICS")
    if len(data.b) > MOST_CONSTRAINTS:
        return nothing._replace(remark=f"no reference is computed past {MOST_CONSTRAINTS:,} constraints")
    sdp = BlockSdp(data)
    bounds = interior_bounds(sdp, _AIM)
    first, (lower, upper, remark) = bounds.first, reconciled(bounds.lower, bounds.upper)
    if not first.is_optimal and not math.isfinite(upper - lower):
        return nothing._replace(remark=f"the interior-point method found no optimum ({first.status})")
    spectrum = sdp.spectrum(sdp.pencil(bounds.y))
    alpha = options["alpha"] or raised_alpha(sdp, guessed_alpha(sdp), first)
    if alpha < (trace := float(sdp.identity @ first.x)):
        remark = "; ".join(
            filter(None, (f"alpha = {alpha:g} is too small: an optimal X has trace {trace:.6g}", remark))
        )
    nullity = multiplicity(spectrum, 0.0, float(abs(spectrum).max()))
    return Reference(lower, upper, spectrum, nullity, "QICS", remark, float(sdp.b @ bounds.y))
