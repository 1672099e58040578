"""Profiles, errors and verdicts, on cases worked out on paper."""

import numpy as np
import pytest
import xarray as xr

import nsobench
from nsobench.report.claims.asl_overton import CLAIMS
from nsobench.report.claims.judge import Claim, judge
from nsobench.report.runs import DIMENSIONS, Runs
from nsobench.report.tables import make_sheet
from nsobench.study.model import load_study
from nsobench.study.outputs import Table
from support import ROOT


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


# With tolerance 0.1 the targets are 1, 3 and (against the best found, 10) 11.
# A needs 2, 4 and never; B needs 4, never (its run failed) and 3 evaluations.
WORKED = dataset(
    [
        [[[10, 1, 1, 0.5]], [[10, 5, 2, 0]]],
        [[[12, 9, 8, 3]], [[12, 2, 2, 2]]],
        [[[20, 15, 12, 12]], [[20, 30, 10, 11]]],
    ],
    f_star=[0, 2, np.nan],
    statuses=[((1, 1), "error")],
)


def steps(profile):
    return profile[profile.dims[1]].values.tolist(), (3 * profile.values).round(12).tolist()


def test_performance_profile():
    assert steps(nsobench.performance_profile(WORKED, 0.1)) == ([1, 2], [[2, 2], [1, 2]])


def test_data_profile():
    assert steps(nsobench.data_profile(WORKED, 0.1)) == ([1, 1.5, 2], [[1, 1, 2], [0, 1, 2]])


def test_relative_minimization_profile():
    # A's errors are 0.5, 0.5 and 0.2; B's are 0, a failure and 0.
    assert steps(nsobench.relative_minimization_profile(WORKED)) == ([0, 0.2, 0.5], [[0, 1, 3], [2, 2, 2]])
    # After two evaluations: 1, 3.5 and 0.5; 5, a failure and 1.
    early = nsobench.relative_minimization_profile(WORKED, evaluations=2)
    assert steps(early) == ([0.5, 1, 3.5, 5], [[1, 2, 3, 3], [0, 1, 1, 2]])


def test_profiles_take_a_selection():
    for part in (WORKED.sel(problem="p", mu=0), WORKED.sel(problem=["p"], seed=0, m=0)):
        assert nsobench.performance_profile(part, 0.1).values.tolist() == [[1, 1], [0, 1]]


def test_errors_inside_the_bracket_and_failures_are_shown_as_such():
    ds = dataset(
        [[[[2 + 1e-9]] * 3, [[3], [3], [3]]]], [2], width=1e-6, statuses=[((0, 1, 0, 0, 0), "error")]
    )
    inside, partly_failed = make_sheet(Runs(ds), Table(kind="summary")).texts
    assert inside[5] == "≤ 5e-07 (bracket)"
    assert partly_failed[5:8] == ["5.00e-01", "5.00e-01", "failed"]


@pytest.mark.parametrize(
    ("bar", "statuses", "verdict", "seeds"),
    [
        (4, [], "holds", "3 of 3"),
        (2.5, [], "mixed", "2 of 3"),
        (1, [], "does not hold", "0 of 3"),
        (4, [((0, 0, 0, 0, 1), "error")], "holds", "2 of 2 (1 not run)"),
        (4, [(..., "missing")], "not run", "0 of 0 (3 not run)"),
    ],
)
def test_verdicts(bar, statuses, verdict, seeds):
    claim = Claim("e", "", "", "", "", lambda draw: (draw("A").error, draw("A").error < bar))
    (finding,) = judge([claim], {"e": Runs(dataset([[[[1], [2], [3]]]], [0], statuses=statuses))})
    assert (finding.verdict, finding.seeds) == (verdict, seeds)


def test_every_claim_has_its_experiment():
    assert len(CLAIMS) >= 20
    assert {claim.experiment for claim in CLAIMS} <= set(
        load_study([ROOT / "config/config.yaml"])[0].experiments
    )
