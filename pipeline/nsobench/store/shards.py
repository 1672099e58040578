"""A dataset's long arrays, as Zarr shards that each hold the chunks of a block of cells.

Shards keep the number of files low, and chunks that do not exist take only an index entry. Blocks are cut
along the seeds, so that a new seed leaves the files of the others as they are.
"""

import math
import os
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from nsobench.store.chunks import CHUNK, CODECS, array_metadata, with_checksum

_CHUNKS_PER_SHARD = 16
_FEWEST_CELLS, _MOST_CELLS = 32, 1024
_ABSENT = 2**64 - 1


def block_shape(shape: Sequence[int]) -> tuple[int, ...]:
    *others, seeds = shape
    block = list(others)
    for axis in range(len(block)):
        block[axis] = min(block[axis], max(_MOST_CELLS // math.prod(block[axis + 1 :]), 1))
    return (*block, 1 if seeds <= _FEWEST_CELLS else math.ceil(_FEWEST_CELLS / math.prod(block)))


def sharded_metadata(shape: Sequence[int], dimensions: Sequence[str]) -> dict[str, Any]:
    configuration = {
        "chunk_shape": [*[1] * (len(shape) - 1), CHUNK],
        "codecs": CODECS,
        "index_codecs": [CODECS[0], CODECS[-1]],
        "index_location": "end",
    }
    shard = (*block_shape(shape[:-1]), _CHUNKS_PER_SHARD * CHUNK)
    return array_metadata(
        shape, shard, dimensions, [{"name": "sharding_indexed", "configuration": configuration}]
    )


class BlockWriter(ExitStack):
    """Streams one block's chunks to its shards, so memory holds one cell at a time."""

    def __init__(self, root: Path, block: tuple[int, ...], shape: tuple[int, ...]) -> None:
        super().__init__()
        self._root, self._block, self._shape = root, block, shape
        self._indexes: dict[str, np.ndarray] = {}
        self._files: dict[str, Any] = {}

    def add(self, name: str, position: tuple[int, ...], chunks: list[bytes]) -> None:
        inside = tuple(i % size for i, size in zip(position, self._shape, strict=True))
        for number, chunk in enumerate(chunks):
            shard, slot = divmod(number, _CHUNKS_PER_SHARD)
            key = f"{name}/c.{'.'.join(map(str, self._block))}.{shard}"
            if key not in self._files:
                (self._root / name).mkdir(exist_ok=True)
                self._files[key] = self.enter_context((self._root / key).open("wb"))
                self._indexes[key] = np.full((*self._shape, _CHUNKS_PER_SHARD, 2), _ABSENT, "<u8")
            self._indexes[key][*inside, slot] = self._files[key].tell(), len(chunk)
            self._files[key].write(chunk)

    def finish(self) -> list[str]:
        for key, file in self._files.items():
            file.write(with_checksum(self._indexes[key].tobytes()))
            file.flush()
            os.fsync(file.fileno())
        return list(self._files)
