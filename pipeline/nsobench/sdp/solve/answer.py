"""What is asked of a method, and the bounds that the methods have found."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from nsobench.core.problem import Array

# Relative to the size of the data. An optimum that is enclosed this closely, with 0, is 0 to rounding.
_ZERO = 1e-12


@dataclass
class Answer:
    """`y` is feasible and has the value `upper`; without such a point it is the last iterate."""

    y: Array
    scale: float  # the size that the data give a value, barring cancellation
    lower: float = -math.inf
    upper: float = math.inf
    status: str = "not_solved"
    message: str = ""
    methods: list[str] = field(default_factory=list)  # that have run, in order
    alpha: float | None = None
    evaluations: int = 0
    started: float = field(default_factory=time.monotonic)

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    @property
    def is_zero(self) -> bool:
        return max(abs(self.lower), abs(self.upper)) <= _ZERO * self.scale and self.lower * self.upper <= 0

    @property
    def gap(self) -> float:
        """Relative to the optimum, or to the data if that is 0 to rounding. Negative if the bounds cross."""
        width = self.upper - self.lower
        if self.is_zero:
            return width / self.scale
        if not math.isfinite(width) or self.lower <= 0 <= self.upper:
            return math.inf
        return width / (min(abs(self.lower), abs(self.upper)) or self.scale)

    def offer(self, lower: float, upper: float, y: Array) -> None:
        if upper <= self.upper:
            self.upper, self.y = upper, y
        self.lower = max(self.lower, lower)

    def prove_infeasible(self, y: Array) -> None:
        self.y, self.status, self.message = y, "infeasible", "no X meets the constraints; y proves it"


@dataclass(frozen=True)
class Request:
    """A method stops at the gap `aim`. The problem is solved if it got within `tolerance`."""

    tolerance: float
    aim: float
    max_seconds: float
    max_evaluations: int | None = None  # this and alpha are the continuation's
    alpha: float | None = None
    watch: Callable[[Answer], None] = lambda answer: None
