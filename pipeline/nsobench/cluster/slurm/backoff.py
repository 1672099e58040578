"""Waiting ever longer before trying again."""

import time


class Backoff:
    def __init__(self, shortest: float, longest: float, growth: float = 2) -> None:
        self._shortest, self._longest, self._growth = shortest, longest, growth
        self._pause, self._until = shortest, 0.0

    @property
    def is_over(self) -> bool:
        return time.monotonic() >= self._until

    def begin(self) -> None:
        self._until = time.monotonic() + self._pause
        self._pause = min(self._growth * self._pause, self._longest)

    def shorten(self) -> None:
        """Back to the shortest pause, which also bounds the present one."""
        self._pause = self._shortest
        self._until = min(self._until, time.monotonic() + self._shortest)
