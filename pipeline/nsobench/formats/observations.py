"""The observed entries of a matrix to complete."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nsobench.core.problem import Array
from nsobench.formats.entries import first_repeat
from nsobench.formats.matrices import Reading, read_entries
from nsobench.formats.text import refuse


@dataclass(frozen=True, eq=False)
class Observations:
    """Sorted by row, then column."""

    shape: tuple[int, int]
    rows: np.ndarray
    columns: np.ndarray
    values: Array

    def scatter(self, y: Array) -> Array:
        """Bᵀy: the matrix with y at the observed positions and 0 elsewhere."""
        matrix = np.zeros(self.shape)
        matrix[self.rows, self.columns] = y
        return matrix


def read_observations(
    path: Path, base: int | None = None, variable: str | None = None, layout: str | None = None
) -> Observations:
    entries = read_entries(path, False, Reading(base, False, variable, layout))
    if not np.nan_to_num(entries.values).any():
        raise refuse(path, None, "there is no observed entry other than 0")
    if (again := first_repeat(entries.rows, entries.columns)) is not None:
        raise entries.refuse(again, "is observed twice; keep one value")
    order = np.lexsort((entries.columns, entries.rows))
    order = order[~np.isnan(entries.values[order])]
    rows, columns = (index[order].astype(np.int64) for index in (entries.rows, entries.columns))
    return Observations(entries.shape, rows, columns, entries.values[order])
