"""Judging a claim on every seed."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from nsobench.core.status import Status
from nsobench.report.runs import Run, Runs, grouped
from nsobench.report.sheets import Number, Sheet

VERDICTS = ("holds", "mixed", "does not hold", "not run")


class NotRun(Exception):
    pass


@dataclass(frozen=True)
class Draw:
    """One seed of one experiment."""

    runs: list[Run]

    def all(self, solver: str, **options: Any) -> list[Run]:
        found = [
            run
            for run in self.runs
            if run.solver_name == solver
            and all(run.options.get(key) == value for key, value in options.items())
        ]
        if not found or any(run["status"] in (Status.ERROR, Status.MISSING) for run in found):
            raise NotRun
        return found

    def __call__(self, solver: str, m: int = 0, mu: float = 0.0) -> Run:
        run = self.all(solver, m=m, mu=mu)[0]
        if not run.yardstick.known:  # its reference optimum is missing
            raise NotRun
        return run


Test = Callable[[Draw], tuple[float, bool]]


@dataclass(frozen=True)
class Claim:
    """`test` gives the measure on one seed, and whether the criterion is met there."""

    experiment: str
    statement: str
    criterion: str
    measure: str
    paper: str
    test: Test


@dataclass(frozen=True)
class Finding:
    claim: Claim
    values: list[float]
    met: int
    skipped: int  # seeds whose runs failed or are missing

    @property
    def verdict(self) -> str:
        if not self.values:
            return "not run"
        return "holds" if self.met == len(self.values) else "mixed" if self.met else "does not hold"

    @property
    def seeds(self) -> str:
        return f"{self.met} of {len(self.values)}" + (f" ({self.skipped} not run)" if self.skipped else "")

    @property
    def spread(self) -> list[Number]:
        """The median, the least and the greatest."""
        figures = [
            float(pick(self.values)) if self.values else math.nan for pick in (np.median, np.min, np.max)
        ]
        return [Number.of(value, ",.0f" if 100 <= abs(value) < 1e6 else ".3g") for value in figures]


def judge(claims: list[Claim], experiments: Mapping[str, Runs]) -> list[Finding]:
    findings = []
    for claim in claims:
        runs = experiments[claim.experiment].all if claim.experiment in experiments else []
        outcomes, skipped = [], 0
        for seed in grouped(runs, lambda run: run.seed).values():
            try:
                outcomes.append(claim.test(Draw(seed)))
            except NotRun:
                skipped += 1
        findings.append(
            Finding(
                claim, [float(value) for value, _ in outcomes], sum(bool(met) for _, met in outcomes), skipped
            )
        )
    return findings


def findings_sheet(findings: list[Finding]) -> Sheet:
    header = ["claim", "criterion", "measure", "paper", "median", "least", "greatest", "seeds", "verdict"]
    rows: list[list[str | Number]] = [
        [f.claim.statement, f.claim.criterion, f.claim.measure, f.claim.paper, *f.spread, f.seeds, f.verdict]
        for f in findings
    ]
    return Sheet("Claims", header, rows)
