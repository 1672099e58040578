"""Datasets written down by hand."""

import numpy as np
import xarray as xr

from nsobench.report.runs import DIMENSIONS


def dataset(traces, f_star, width=0.0, statuses=()):
    """traces[problem][solver][seed]; every problem has n = 1."""
    f = np.array(traces, dtype=float)[:, :, None, None]
    status = np.full(f.shape[:-1], "max_evaluations", object)
    for position, text in statuses:
        status[position] = text
    f_star = np.broadcast_to(np.array(f_star, dtype=float)[:, None], (f.shape[0], f.shape[4]))
    ones = np.ones(f.shape[:-1])
    cells = {
        "status": status,
        "evaluations": ones * f.shape[-1],
        "iterations": ones,
        "wall_seconds": ones,
        "n": ones,
    }
    cells |= {"f_best": f.min(-1), "f_true_final": f[..., -1]}
    optima = {"f_star": f_star, "f_star_lower": f_star - width / 2, "f_star_upper": f_star + width / 2}
    problems, solvers = list("pqr")[: f.shape[0]], list("AB")[: f.shape[1]]
    return xr.Dataset(
        {"f_true": ((*DIMENSIONS, "evaluation"), f)}
        | {name: (DIMENSIONS, values) for name, values in cells.items()}
        | {name: (("problem", "seed"), values) for name, values in optima.items()},
        {"problem": problems, "solver": solvers, "m": [0], "mu": [0.0], "seed": range(f.shape[4])}
        | {"solver_name": ("solver", solvers), "solver_options": ("solver", ["{}"] * len(solvers))}
        | {"problem_options": ("problem", ["{}"] * len(problems))},
    )
