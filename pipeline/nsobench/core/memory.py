"""Refusing work that cannot fit in memory, before anything is allocated."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path

from nsobench.core.errors import InputError


@cache
def machine_memory() -> int:
    total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(OSError, ValueError):
        total = min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return total


def require_memory(needed: int, what: str, advice: str, available: int | None = None) -> None:
    available = available or machine_memory()
    if needed > available:
        raise InputError(
            f"{what} needs {needed / 2**30:,.1f} GiB of memory, "
            f"but only {available / 2**30:,.1f} GiB are there; {advice}"
        )
