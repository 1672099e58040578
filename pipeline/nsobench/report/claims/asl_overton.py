"""The findings of Asl and Overton, "Behavior of Limited Memory BFGS when Applied to Nonsmooth Functions and
their Nesterov Smoothings", as tests on the experiments of config/config.yaml.

Each criterion comes from the paper's words, by these rules. "Below x" is taken literally, and "about x" as
within a factor of 10. A method "breaks down" if it stalls with an error above 1e-6. An answer is "accurate"
below 1e-10. A multiplicity r is "found" if eigenvalue r + 1 lies at least 10 times as far from the cluster's
level as any of the first r.
"""

from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np

from nsobench.core.status import Status
from nsobench.report import theory
from nsobench.report.claims.judge import Claim, Draw, NotRun, Test
from nsobench.report.runs import Run, grouped

SCALED, UNSCALED, BFGS, SUBGRADIENT = "lbfgs_scaled", "lbfgs_unscaled", "bfgs", "subgradient"
CLAIMS: list[Claim] = []


def claim(
    experiment: str, statement: str, criterion: str, measure: str, paper: str
) -> Callable[[Test], Test]:
    def register(test: Test) -> Test:
        CLAIMS.append(Claim(experiment, statement, criterion, measure, paper, test))
        return test

    return register


def powers(first: int, last: int) -> list[float]:
    return [float(f"1e-{k}") for k in range(first, last + 1)]


def accurate(run: Run) -> bool:
    return abs(run["f_final"]) < 1e-10


def about(value: float, target: float) -> bool:
    return target / 10 <= value <= target * 10


def everywhere(outcomes: Iterable[bool]) -> tuple[float, bool]:
    met = list(outcomes)
    if not met:
        raise NotRun
    return float(np.mean(met)), all(met)


def lower(run: Run, *others: Run) -> tuple[float, bool]:
    """Its error over the least of the others' errors."""
    ratio = abs(run.error) / max(min(abs(other.error) for other in others), run.yardstick.resolution, 1e-300)
    return ratio, ratio < 1


def separation(run: Run, level: float | None = None) -> float:
    rank, values = run.of_instance("optimal_multiplicity"), run["eigenvalues"]
    if not 1 <= rank < len(values):
        raise NotRun
    depth = abs(values - (values[0] if level is None else level))
    return depth[int(rank)] / max(depth[: int(rank)].max(), 1e-16)


def _failing_from(draw: Draw, threshold: Callable[[int], float]) -> tuple[float, bool]:
    return everywhere(
        theory.fails(r) for r in draw.all(SCALED, m=1) if r.options["a"] >= threshold(r.options["n"])
    )


def _failing_above(runs: list[Run], bound: Callable[..., np.ndarray]) -> tuple[float, bool]:
    above = [run for run in runs if run.options["c1"] > bound(np.float64(run.options["a"]), run.options["n"])]
    return everywhere(map(theory.fails, above))


# Section 2: the unbounded function


@claim(
    "memory_map",
    "Scaled L-BFGS-1 fails when a ≥ 2√(n−1) (Theorem 2)",
    "for every such a",
    "share failing",
    "1",
)
def _(draw: Draw) -> tuple[float, bool]:
    return _failing_from(draw, theory.lbfgs1_proved)


@claim("memory_map", "Already a ≥ √(3(n−1)) makes it fail", "for every such a", "share failing", "1")
def _(draw: Draw) -> tuple[float, bool]:
    return _failing_from(draw, theory.lbfgs1_observed)


@claim(
    "memory_map",
    "For each m there is an a beyond which scaled L-BFGS-m always fails, and it grows with m",
    "each m fails at the largest a, and no threshold is below that of a smaller m",
    "share of m with a threshold",
    "1",
)
def _(draw: Draw) -> tuple[float, bool]:
    by_m = grouped(draw.all(SCALED), lambda run: run.m).values()
    last_success = [max((r.options["a"] for r in runs if not theory.fails(r)), default=0) for runs in by_m]
    share, exist = everywhere(
        a < max(r.options["a"] for r in runs) for a, runs in zip(last_success, by_m, strict=True)
    )
    return share, exist and all(a <= b for a, b in pairwise(last_success))


@claim("memory_map", "Full BFGS finds a direction of unbounded descent", "for every a", "share found", "1")
def _(draw: Draw) -> tuple[float, bool]:
    return everywhere(run["status"] == Status.UNBOUNDED for run in draw.all(BFGS))


@claim(
    "armijo_map",
    "The gradient method fails when (1−c1)(n−1)/c1 < a²",
    "in all that region",
    "share failing",
    "1",
)
def _(draw: Draw) -> tuple[float, bool]:
    return _failing_above(draw.all("gradient"), theory.gradient_armijo)


@claim(
    "armijo_map",
    "Scaled L-BFGS-1 fails under the condition of Theorem 1",
    "in all that region",
    "share failing",
    "1",
)
def _(draw: Draw) -> tuple[float, bool]:
    return _failing_above(draw.all(SCALED, m=1), theory.lbfgs1_armijo)


@claim(
    "armijo_map",
    "Scaled L-BFGS-1 can fail where the gradient method succeeds",
    "for some (a, c1)",
    "such pairs",
    "some",
)
def _(draw: Draw) -> tuple[float, bool]:
    failing = {(run.problem, run.options["c1"]) for run in draw.all(SCALED, m=1) if theory.fails(run)}
    count = sum(
        (run.problem, run.options["c1"]) in failing for run in draw.all("gradient") if not theory.fails(run)
    )
    return count, count > 0


# Sections 3.1 and 3.2: Les Houches


@claim(
    "les_houches", "Scaled L-BFGS-1 breaks down on Les Houches", "within the budget", "evaluations", "< 2,000"
)
def _(draw: Draw) -> tuple[float, bool]:
    return draw(SCALED, 1)["evaluations"], draw(SCALED, 1).broke_down


@claim(
    "les_houches",
    "Unscaled L-BFGS-1 runs on, and ends below the subgradient method",
    "both",
    "ratio of final f",
    "< 1",
)
def _(draw: Draw) -> tuple[float, bool]:
    ratio, below = lower(draw(UNSCALED, 1), draw(SUBGRADIENT))
    return ratio, below and not draw(UNSCALED, 1).stalled


@claim("les_houches", "Full BFGS reduces Les Houches to about 1e-5", "f ≤ 1e-4", "final f", "1e-5")
def _(draw: Draw) -> tuple[float, bool]:
    return draw(BFGS).error, draw(BFGS).error <= 1e-4


@claim(
    "les_houches",
    "With m = 20 the scaled variant runs on, and beats the unscaled",
    "both",
    "ratio of final f",
    "0.47",
)
def _(draw: Draw) -> tuple[float, bool]:
    ratio, below = lower(draw(SCALED, 20), draw(UNSCALED, 20))
    return ratio, below and not draw(SCALED, 20).stalled


@claim(
    "les_houches",
    "Unscaled L-BFGS makes far more evaluations per iteration",
    "twice as many, m = 20",
    "ratio",
    "far above 1",
)
def _(draw: Draw) -> tuple[float, bool]:
    unscaled, scaled = (
        run["evaluations"] / run["iterations"] for run in (draw(UNSCALED, 20), draw(SCALED, 20))
    )
    return unscaled / scaled, unscaled >= 2 * scaled


@claim(
    "les_houches_smoothed",
    "BFGS takes smoothed Les Houches below 1e-15",
    "for every μ",
    "greatest final |f|",
    "< 1e-15",
)
def _(draw: Draw) -> tuple[float, bool]:
    worst = max(abs(draw(BFGS, 0, mu)["f_final"]) for mu in powers(0, 16))
    return worst, worst < 1e-15


@claim(
    "les_houches_smoothed",
    "BFGS needs hardly more iterations as μ → 0",
    "μ = 1e-16 takes ≤ 3 times μ = 1e-4",
    "ratio",
    "near 1",
)
def _(draw: Draw) -> tuple[float, bool]:
    ratio = draw(BFGS, 0, 1e-16)["iterations"] / draw(BFGS, 0, 1e-4)["iterations"]
    return ratio, ratio <= 3


@claim(
    "les_houches_smoothed",
    "Unscaled L-BFGS-1 is accurate for μ ≥ 1e-3, and hits the iteration limit from 1e-4 to 1e-9",
    "for each of these μ",
    "share of μ",
    "1",
)
def _(draw: Draw) -> tuple[float, bool]:
    limited = [draw(UNSCALED, 1, mu)["status"] == Status.MAX_ITERATIONS for mu in powers(4, 9)]
    return everywhere([*(accurate(draw(UNSCALED, 1, mu)) for mu in powers(0, 3)), *limited])


@claim(
    "les_houches_smoothed",
    "Unscaled L-BFGS-1 breaks down for μ ≤ 1e-10",
    "for each of these μ",
    "share of μ",
    "1",
)
def _(draw: Draw) -> tuple[float, bool]:
    return everywhere(draw(UNSCALED, 1, mu).broke_down for mu in powers(10, 16))


@claim(
    "les_houches_smoothed",
    "Scaled L-BFGS-1 breaks down only for μ = 1e-16",
    "there and nowhere else",
    "μ that break down",
    "1",
)
def _(draw: Draw) -> tuple[float, bool]:
    broken = [mu for mu in powers(0, 16) if draw(SCALED, 1, mu).broke_down]
    return len(broken), broken == [1e-16]


@claim(
    "les_houches_smoothed",
    "L-BFGS-20 is accurate for μ ≥ 1e-5 scaled, and μ ≥ 1e-4 unscaled",
    "for each of these μ",
    "share of μ",
    "1",
)
def _(draw: Draw) -> tuple[float, bool]:
    runs = [draw(SCALED, 20, mu) for mu in powers(0, 5)] + [draw(UNSCALED, 20, mu) for mu in powers(0, 4)]
    return everywhere(map(accurate, runs))


# Sections 3.3 and 3.4: max eigenvalue


@claim("max_eigenvalue", "Both variants of L-BFGS-1 break down on max eigenvalue", "both", "share", "1")
def _(draw: Draw) -> tuple[float, bool]:
    return everywhere(draw(solver, 1).broke_down for solver in (SCALED, UNSCALED))


@claim(
    "max_eigenvalue",
    "The subgradient method beats both variants of L-BFGS-1",
    "a lower error",
    "ratio of errors",
    "0.10",
)
def _(draw: Draw) -> tuple[float, bool]:
    return lower(draw(SUBGRADIENT), draw(SCALED, 1), draw(UNSCALED, 1))


@claim("max_eigenvalue", "BFGS finds 11 correct digits", "error ≤ 1e-11", "relative error", "8.7e-13")
def _(draw: Draw) -> tuple[float, bool]:
    return draw(BFGS).error, draw(BFGS).error <= 1e-11


@claim(
    "max_eigenvalue",
    "BFGS finds the optimal multiplicity and L-BFGS-1 does not",
    "all three runs",
    "share",
    "1",
)
def _(draw: Draw) -> tuple[float, bool]:
    return everywhere(
        [separation(draw(BFGS)) >= 10, *(separation(draw(s, 1)) < 10 for s in (SCALED, UNSCALED))]
    )


@claim(
    "max_eigenvalue",
    "With m = 20 the scaled variant does not beat the unscaled",
    "unscaled is lower",
    "ratio of errors",
    "0.13",
)
def _(draw: Draw) -> tuple[float, bool]:
    return lower(draw(UNSCALED, 20), draw(SCALED, 20))


@claim(
    "max_eigenvalue_gain",
    "Smoothing with μ = 1e-7 gains scaled L-BFGS digits on max eigenvalue, and costs BFGS digits",
    "m = 1 and 20 gain, BFGS loses",
    "digits gained by L-BFGS-1",
    "6.5",
)
def _(draw: Draw) -> tuple[float, bool]:
    ratios = [
        lower(draw(solver, m, 1e-7), draw(solver, m))[0]
        for solver, m in ((SCALED, 1), (SCALED, 20), (BFGS, 0))
    ]
    return -np.log10(ratios[0]), max(ratios[:2]) < 1 < ratios[2]


@claim(
    "max_eigenvalue_gain",
    "With μ = 1e-7, scaled L-BFGS-1 finds 8 digits",
    "error ≤ 1e-7",
    "relative error",
    "1.1e-8",
)
def _(draw: Draw) -> tuple[float, bool]:
    return draw(SCALED, 1, 1e-7).error, draw(SCALED, 1, 1e-7).error <= 1e-7


@claim(
    "max_eigenvalue_smoothed",
    "Unscaled L-BFGS-1 breaks down for μ ≤ 1e-8",
    "for each of these μ",
    "share of μ",
    "1",
)
def _(draw: Draw) -> tuple[float, bool]:
    return everywhere(draw(UNSCALED, 1, mu).broke_down for mu in powers(8, 16))


@claim(
    "max_eigenvalue_smoothed",
    "L-BFGS-20 never reaches the limit of 1e5 iterations",
    "for no μ",
    "most iterations",
    "< 1e5",
)
def _(draw: Draw) -> tuple[float, bool]:
    runs = [draw(solver, 20, mu) for solver in (SCALED, UNSCALED) for mu in powers(0, 16)]
    return max(run["iterations"] for run in runs), all(run["status"] != Status.MAX_ITERATIONS for run in runs)


@claim(
    "max_eigenvalue_smoothed",
    "m = 20 lowers the error about 100-fold from m = 1",
    "median ratio about 0.01",
    "median ratio",
    "0.01",
)
def _(draw: Draw) -> tuple[float, bool]:
    def excess(solver: str, m: int, mu: float) -> float:
        return max(abs(draw(solver, m, mu)["f_final"] - draw(BFGS, 0, mu)["f_final"]), 1e-15)

    ratio = float(
        np.median([excess(s, 20, mu) / excess(s, 1, mu) for s in (SCALED, UNSCALED) for mu in powers(0, 16)])
    )
    return ratio, about(ratio, 0.01)


# Sections 3.6 and 3.7: Max Cut on G1


@claim("max_cut", "BFGS takes G1 below 1e-6", "error < 1e-6", "relative error", "2.8e-7")
def _(draw: Draw) -> tuple[float, bool]:
    return draw(BFGS).error, draw(BFGS).error < 1e-6


@claim("max_cut", "Both variants of L-BFGS-5 take G1 below 1e-2", "both", "greater error", "5.0e-3 (scaled)")
def _(draw: Draw) -> tuple[float, bool]:
    worse = max(draw(SCALED, 5).error, draw(UNSCALED, 5).error)
    return worse, worse < 1e-2


@claim("max_cut", "The subgradient method stays at about 1, behind L-BFGS-5", "both", "relative error", "1")
def _(draw: Draw) -> tuple[float, bool]:
    error = draw(SUBGRADIENT).error
    return error, about(error, 1) and error > max(draw(SCALED, 5).error, draw(UNSCALED, 5).error)


@claim("max_cut", "Scaled L-BFGS-20 takes G1 to about 1e-4", "error ≤ 1e-3", "relative error", "6.5e-5")
def _(draw: Draw) -> tuple[float, bool]:
    return draw(SCALED, 20).error, draw(SCALED, 20).error <= 1e-3


@claim("max_cut", "Unscaled L-BFGS-20 takes G1 to about 1e-3", "error ≤ 1e-2", "relative error", "1e-3")
def _(draw: Draw) -> tuple[float, bool]:
    return draw(UNSCALED, 20).error, draw(UNSCALED, 20).error <= 1e-2


@claim(
    "max_cut",
    "BFGS finds nullity 13 on G1 and L-BFGS does not",
    "all five runs",
    "BFGS's separation",
    "clear",
)
def _(draw: Draw) -> tuple[float, bool]:
    limited = [separation(draw(solver, m), 0.0) for solver in (SCALED, UNSCALED) for m in (5, 20)]
    return separation(draw(BFGS), 0.0), separation(draw(BFGS), 0.0) >= 10 > max(limited)


@claim(
    "max_cut_smoothed",
    "On G1, all three methods do better without smoothing",
    "BFGS, L-BFGS-5 and -20",
    "share",
    "1",
)
def _(draw: Draw) -> tuple[float, bool]:
    return everywhere(
        lower(draw(s, m), draw(s, m, 1e-7))[1] for s, m in ((BFGS, 0), (SCALED, 5), (SCALED, 20))
    )


# Sections 3.8 and 3.9: matrix completion


@claim(
    "matrix_completion",
    "Both variants of L-BFGS-5 beat the subgradient method",
    "both",
    "greater ratio of errors",
    "< 1",
)
def _(draw: Draw) -> tuple[float, bool]:
    return max(lower(draw(solver, 5), draw(SUBGRADIENT)) for solver in (SCALED, UNSCALED))


@claim("matrix_completion", "Both variants of L-BFGS-5 quit early on matrix completion", "both", "share", "1")
def _(draw: Draw) -> tuple[float, bool]:
    return everywhere(draw(solver, 5).broke_down for solver in (SCALED, UNSCALED))


@claim("matrix_completion", "Neither variant of L-BFGS-20 quits early", "neither", "share running on", "1")
def _(draw: Draw) -> tuple[float, bool]:
    return everywhere(not draw(solver, 20).stalled for solver in (SCALED, UNSCALED))


@claim(
    "matrix_completion",
    "BFGS separates the zero eigenvalues of Z from the rest",
    "by a factor of 10",
    "separation",
    "clear",
)
def _(draw: Draw) -> tuple[float, bool]:
    return separation(draw(BFGS), 0.0), separation(draw(BFGS), 0.0) >= 10


@claim(
    "matrix_completion_smoothed",
    "Smoothing lowers scaled L-BFGS-5's error and prevents its breakdown",
    "both",
    "ratio of errors",
    "0.59",
)
def _(draw: Draw) -> tuple[float, bool]:
    ratio, below = lower(draw(SCALED, 5, 1e-7), draw(SCALED, 5))
    return ratio, below and not draw(SCALED, 5, 1e-7).stalled
