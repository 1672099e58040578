"""A dataset's long arrays, in chunks that each hold a block of cells.

xarray makes a Dask task for every chunk, padding included, at about 2 ms each. So chunks are large, and take
in neighbouring cells. They are cut along the seeds, so that a new seed leaves the others' files as they are.
"""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nsobench.core.trace import COLUMNS
from nsobench.store.cell_file import CellFile
from nsobench.store.chunks import array_metadata, compress
from nsobench.store.files import write_synced
from nsobench.study.model import DIMENSIONS

Position = tuple[int, ...]
LONG_ARRAYS = {**dict.fromkeys(COLUMNS, "evaluation"), "x_final": "component"}

# Values in a chunk. Below the least, a task costs more than its decoding. The most is 8 MB.
_LEAST_VALUES, _MOST_VALUES = 2**17, 2**20
_LONGEST_STRETCH = 2**18
# Reading one trace decodes its neighbours too. With this many, that costs less than small chunks would.
_NEIGHBOURS = 16
# A change to one cell reads every cell of its block again.
_MOST_CELLS = 1024
# Up to so many seeds, each has files of its own.
_SEPARATE_SEEDS = 32


class Chunking(NamedTuple):
    cells: Position  # a block's extent on the five axes
    evaluation: int
    component: int

    @classmethod
    def of(cls, shape: Sequence[int], lengths: Mapping[str, int]) -> "Chunking":
        """Stretches are powers of two, so that a somewhat longer trace does not change them."""
        stretch = min(_power_of_two(lengths["evaluation"]), _LONGEST_STRETCH)
        values = min(max(_NEIGHBOURS * stretch, _LEAST_VALUES), _MOST_VALUES)
        room = min(values // stretch, _MOST_CELLS)
        *others, seeds = shape
        cells: list[int] = []
        for size in reversed(others):
            cells.insert(0, math.ceil(size / math.ceil(size / room)))
            room //= cells[0]
        cells.append(1 if seeds <= _SEPARATE_SEEDS else room)
        component = min(_power_of_two(lengths["component"]), _MOST_VALUES // math.prod(cells))
        return cls(tuple(cells), stretch, component)

    def block_of(self, position: Position) -> Position:
        return tuple(i // size for i, size in zip(position, self.cells, strict=True))

    def metadata(self, shape: Sequence[int], dimension: str, length: int) -> dict[str, Any]:
        return array_metadata(
            (*shape, length), (*self.cells, getattr(self, dimension)), (*DIMENSIONS, dimension)
        )

    def write(self, root: Path, block: Position, files: Mapping[Position, CellFile]) -> list[str]:
        """One chunk at a time, so that memory stays small. A chunk of padding alone gets no file."""
        written = []
        for name, dimension in LONG_ARRAYS.items():
            stretch = getattr(self, dimension)
            for number in range(math.ceil(max(file.length(name) for file in files.values()) / stretch)):
                chunk = np.full((*self.cells, stretch), np.nan, "<f8")
                for position, file in files.items():
                    part = file.array(name, number * stretch, (number + 1) * stretch)
                    inside = tuple(i % size for i, size in zip(position, self.cells, strict=True))
                    chunk[inside][: len(part)] = part
                written.append(f"{name}/c.{'.'.join(map(str, block))}.{number}")
                write_synced(root / written[-1], compress(chunk))
        return written


def _power_of_two(length: int) -> int:
    return 1 << (length - 1).bit_length()
