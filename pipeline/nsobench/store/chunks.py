"""The parts of Zarr version 3 that cells and datasets share.

Chunks are written here and not by zarr-python, which spends about 4 ms on each array: more than a small
cell takes to run.
"""

import struct
from collections.abc import Iterator, Sequence
from typing import Any

import google_crc32c
import numpy as np
from numcodecs import blosc

from nsobench.core.problem import Array

CHUNK = 8192
_CODECS: list[dict[str, Any]] = [
    {"name": "bytes", "configuration": {"endian": "little"}},
    {
        "name": "blosc",
        "configuration": {"cname": "zstd", "clevel": 1, "shuffle": "shuffle", "typesize": 8, "blocksize": 0},
    },
    {"name": "crc32c"},
]

_CRC = struct.Struct("<I")

blosc.use_threads = False


def compress(chunk: Array) -> bytes:
    data = blosc.compress(chunk, b"zstd", 1, blosc.SHUFFLE)
    return data + _CRC.pack(google_crc32c.value(data))


def chunk_length(length: int) -> int:
    """Of a cell's array. A short one is a single chunk without padding."""
    return min(length, CHUNK)


def encode(values: Array) -> Iterator[bytes]:
    """Chunks of float64, the last one padded with NaN."""
    for first in range(0, len(values), CHUNK):
        chunk = np.full(chunk_length(len(values)), np.nan, "<f8")
        part = values[first : first + CHUNK]
        chunk[: len(part)] = part
        yield compress(chunk)


def decode(chunk: bytes) -> Array:
    return np.frombuffer(blosc.decompress(chunk[: -_CRC.size]), "<f8")


def array_metadata(shape: Sequence[int], chunks: Sequence[int], dimensions: Sequence[str]) -> dict[str, Any]:
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": list(shape),
        "data_type": "float64",
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": list(chunks)}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "fill_value": "NaN",
        "codecs": _CODECS,
        "dimension_names": list(dimensions),
        "attributes": {},
    }
