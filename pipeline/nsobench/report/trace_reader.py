"""Reading single traces from a dataset whose chunks hold many."""

from functools import lru_cache

import numpy as np
import xarray as xr

from nsobench.core.problem import Array

# Decoded chunks, of up to 8 MB each, that are kept for the neighbouring runs.
_KEPT_CHUNKS = 16


class TraceReader:
    def __init__(self, dataset: xr.Dataset) -> None:
        self._dataset = dataset
        self._chunk = lru_cache(_KEPT_CHUNKS)(self._read)

    def __call__(self, name: str, position: tuple[int, ...], count: int) -> Array:
        """The first `count` values, or as many as a selection has left."""
        variable = self._dataset.variables[name]
        sizes = variable.encoding.get("preferred_chunks", {})
        *cells, stretch = (sizes.get(dimension, 1) for dimension in variable.dims)
        stretch = stretch if "evaluation" in sizes else variable.shape[-1]
        block = tuple((i - i % size, size) for i, size in zip(position, cells, strict=True))
        inside = tuple(i % size for i, size in zip(position, cells, strict=True))
        parts = [
            self._chunk(name, (*block, (first, stretch)))[inside] for first in range(0, count, stretch or 1)
        ]
        return np.concatenate(parts)[:count] if parts else np.empty(0)

    def forget(self) -> None:
        self._chunk.cache_clear()

    def _read(self, name: str, extents: tuple[tuple[int, int], ...]) -> Array:
        """Each extent is a first index and a length."""
        return self._dataset.variables[name][
            tuple(slice(first, first + size) for first, size in extents)
        ].values
