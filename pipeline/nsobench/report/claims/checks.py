"""What a claim measures on one seed, and how that compares with its threshold."""

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

# Margins, as factors. Moving a start by 1e-15 moves errors, and the moment of a breakdown, about twofold.
CHAOTIC = 2.0
# The same move changes counts of iterations, and the plateaus of Les Houches, by up to 2%.
STEADY = 1.05


class Outcome(IntEnum):
    """In this order, the outcome of several checks is the least of theirs."""

    FAILED = 0
    BORDERLINE = 1
    MET = 2


class Measure(NamedTuple):
    """A number to show. Its label must be the same on every seed."""

    label: str
    value: float


class Check(NamedTuple):
    outcome: Outcome
    measures: tuple[Measure, ...] = ()

    def __and__(self, other: "Check") -> "Check":
        measures = {measure.label: measure for measure in (*self.measures, *other.measures)}
        return Check(min(self.outcome, other.outcome), tuple(measures.values()))

    def showing(self, *measures: Measure) -> "Check":
        return Check(self.outcome, measures)

    @property
    def negated(self) -> "Check":
        return Check(Outcome(Outcome.MET - self.outcome), self.measures)


def fact(is_true: bool, *measures: Measure) -> Check:
    """For what has no margin, such as a status."""
    return Check(Outcome.MET if is_true else Outcome.FAILED, measures)


def below(small: Measure | float, large: Measure | float, margin: float = CHAOTIC) -> Check:
    """Each side is a measure, which is shown, or a threshold. Neither may be negative."""
    measures = tuple(side for side in (small, large) if isinstance(side, Measure))
    low, high = (side.value if isinstance(side, Measure) else side for side in (small, large))
    if margin * low < high:
        return Check(Outcome.MET, measures)
    return Check(Outcome.BORDERLINE if low <= margin * high else Outcome.FAILED, measures)


def every(checks: Iterable[Check]) -> Check:
    combined = Check(Outcome.MET)
    for check in checks:
        combined &= check
    return combined
