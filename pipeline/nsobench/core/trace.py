"""The record of every evaluation."""

import mmap
import os
import struct
from dataclasses import dataclass, fields

import numpy as np

from nsobench.core.problem import Array


@dataclass(frozen=True, eq=False)
class Trace:
    """One entry per evaluation, line-search trials included."""

    f: Array
    f_true: Array
    gradient_norm: Array
    iteration: Array
    step: Array
    mu_in_force: Array
    seconds: Array
    accepted: np.ndarray

    def __len__(self) -> int:
        return len(self.f)


COLUMNS = tuple(field.name for field in fields(Trace))
_ROW = struct.Struct(f"{len(COLUMNS)}d")
_NUMBER = struct.Struct("d")
# Row 0 is a header: the number of rows, then the monotonic time from which the seconds count.
_STARTED = _NUMBER.size
_FIRST_SIZE = 1024 * _ROW.size


class Recorder:
    """Appends rows to memory or, given a file descriptor, to a mapping that outlives a crash."""

    def __init__(self, descriptor: int | None = None) -> None:
        self._descriptor = descriptor
        self._buffer: bytearray | mmap.mmap = bytearray()
        self.count = 0
        self.budget_was_read = False  # by the solver, whose steps may then depend on it
        self._grow(_FIRST_SIZE)

    def _grow(self, size: int) -> None:
        if self._descriptor is None:
            self._buffer = bytearray(self._buffer).ljust(size, b"\0")
        else:
            os.ftruncate(self._descriptor, size)
            self._buffer = mmap.mmap(self._descriptor, size)
        self._capacity = size // _ROW.size - 1

    def count_from(self, start: float) -> None:
        _NUMBER.pack_into(self._buffer, _STARTED, start)

    def append(self, *row: float) -> None:
        if self.count == self._capacity:
            self._grow(2 * len(self._buffer))
        self.count += 1
        _ROW.pack_into(self._buffer, self.count * _ROW.size, *row)
        _NUMBER.pack_into(self._buffer, 0, self.count)

    def mark_accepted(self, index: int) -> None:
        _NUMBER.pack_into(self._buffer, (index + 2) * _ROW.size - _NUMBER.size, 1.0)

    def trace(self) -> Trace:
        return _decode(self._buffer)


def _decode(buffer: bytes | bytearray | mmap.mmap) -> Trace:
    count = int(_NUMBER.unpack_from(buffer)[0]) if buffer else 0
    rows = np.frombuffer(buffer, np.float64).reshape(-1, len(COLUMNS))[1 : count + 1]
    columns = dict(zip(COLUMNS, rows.T.copy(), strict=True))
    columns["accepted"] = columns["accepted"] != 0
    if not columns["accepted"].any():
        # A solver that marks no iterates makes one of every finite point.
        columns["accepted"] = np.isfinite(columns["f"]) & np.isfinite(columns["gradient_norm"])
        columns["iteration"] = np.arange(float(count))
    return Trace(**columns)


def salvage(descriptor: int) -> Trace:
    """What another process's recorder has written to this file."""
    size = os.fstat(descriptor).st_size
    return _decode(mmap.mmap(descriptor, size) if size else b"")


def started_at(descriptor: int) -> float | None:
    """When the clock of another process's recorder started, if it has."""
    header = os.pread(descriptor, _NUMBER.size, _STARTED)
    return (_NUMBER.unpack(header)[0] or None) if header else None
