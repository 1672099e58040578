"""Refusing work that cannot fit in memory, before anything is allocated."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import NamedTuple

from nsobench.core.errors import InputError


class Need(NamedTuple):
    size: int
    what: str
    advice: str

    def check(self, available: float) -> None:
        if self.size > available:
            raise InputError(
                f"{self.what} needs {self.size / 2**30:,.1f} GiB of memory, "
                f"but only {available / 2**30:,.1f} GiB are there; {self.advice}"
            )


# A worker's share of its job.
allowance: ContextVar[float] = ContextVar("allowance", default=math.inf)
_noted: ContextVar[list[Need] | None] = ContextVar("noted", default=None)


@cache
def machine_memory() -> int:
    total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(OSError, ValueError):
        total = min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return total


def require_memory(needed: int, what: str, advice: str) -> None:
    need = Need(needed, what, advice)
    if (noted := _noted.get()) is not None:
        noted.append(need)
    else:
        need.check(min(machine_memory(), allowance.get()))


@contextmanager
def noting_needs() -> Iterator[list[Need]]:
    """For a planner, whose own machine's memory is beside the point."""
    needs: list[Need] = []
    token = _noted.set(needs)
    try:
        yield needs
    finally:
        _noted.reset(token)
