"""Progress on standard error: one line that is redrawn on a terminal, and plain lines elsewhere."""

import shutil
import sys
import time
from collections import Counter
from collections.abc import Hashable, Iterable
from statistics import median


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


class Forecast:
    """The work left. A kind of cell takes what it took so far, or else its guess at the others' pace."""

    def __init__(self, guesses: Iterable[tuple[Hashable, float]]) -> None:
        self._left: Counter[Hashable] = Counter()
        self._guess: dict[Hashable, float] = {}
        self._taken: dict[Hashable, tuple[int, float]] = {}
        for kind, guess in guesses:
            self._left[kind] += 1
            self._guess[kind] = guess

    def finish(self, kind: Hashable, seconds: float) -> None:
        count, total = self._taken.get(kind, (0, 0.0))
        self._taken[kind] = count + 1, total + seconds
        self._left[kind] -= 1

    def seconds(self) -> float:
        means = {kind: total / count for kind, (count, total) in self._taken.items()}
        pace = median([mean / self._guess[kind] for kind, mean in means.items()] or [1.0])
        return sum(count * means.get(kind, pace * self._guess[kind]) for kind, count in self._left.items())


class ProgressLine:
    def __init__(self) -> None:
        self._terminal = sys.stderr.isatty()
        self._start = time.monotonic()
        self._due = 0.0

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    @property
    def is_due(self) -> bool:
        return self.elapsed >= self._due

    def show(self, text: str, last: bool = False) -> None:
        if self._terminal:
            # The cursor goes back to the margin, so that other output overwrites the line cleanly.
            text = f"\x1b[K{text[: shutil.get_terminal_size().columns - 1]}"
        print(text, end="\r" if self._terminal and not last else "\n", file=sys.stderr, flush=True)
        self._due = self.elapsed + (0.2 if self._terminal else min(max(self.elapsed / 10, 3), 300))
