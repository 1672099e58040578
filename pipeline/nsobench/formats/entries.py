"""The entries of a sparse matrix, whichever format they came in."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from nsobench.core.errors import InputError
from nsobench.core.problem import Array
from nsobench.formats.text import check_size, refuse


@dataclass(frozen=True)
class Entries:
    """0-based positions and values. `lines` is 0 where the format has no lines."""

    path: Path
    shape: tuple[int, int]
    rows: np.ndarray
    columns: np.ndarray
    values: Array
    lines: np.ndarray
    base: int = 1
    names: tuple[str, ...] = ()  # of a graph's vertices

    def refuse(self, index: int, cause: str) -> InputError:
        i, j = (
            self.names[k] if self.names else k + self.base for k in (self.rows[index], self.columns[index])
        )
        return refuse(self.path, int(self.lines[index]), f"({i}, {j}) {cause}")


def from_matrix(matrix: Any, path: Path, graph: bool, lines: list[int] | None = None) -> Entries:
    """Zeros are no entries, unless NaN marks what is missing in a dense matrix to complete."""
    from scipy.sparse import coo_array

    check_size(path, None, "rows or columns", max(matrix.shape))
    if not graph and isinstance(matrix, np.ndarray) and np.isnan(matrix).any():
        rows, columns = np.nonzero(~np.isnan(matrix))
        values = matrix[rows, columns].astype(float)
    else:
        try:
            stored = coo_array(matrix)
        except ValueError as error:
            raise refuse(path, None, f"the matrix is damaged ({error})") from None
        rows, columns, values = stored.row, stored.col, stored.data.astype(float)
    places = np.array(lines)[rows] if lines else np.zeros(len(rows), np.int64)
    entries = Entries(path, matrix.shape, rows, columns, values, places)
    if (bad := ~np.isfinite(values) if graph else np.isinf(values)).any():
        raise entries.refuse(int(bad.argmax()), "is not a finite number")
    return entries


def indices(path: Path, values: Array, lines: np.ndarray, base: int, size: int, hint: str = "") -> np.ndarray:
    """Check a column of indices, and make it 0-based."""
    for bad, cause in (
        (values % 1 != 0, "is not a whole number"),
        ((values < base) | (values >= size + base), f"is out of the range {base} to {size + base - 1}{hint}"),
    ):
        if bad.any():
            at = int(bad.argmax())
            raise refuse(path, int(lines[at]), f"the index {values[at]:.15g} {cause}")
    return values.astype(np.int64) - base


def first_repeat(*keys: np.ndarray) -> int | None:
    """The first entry whose keys all equal those of an earlier entry."""
    order = np.lexsort(keys)
    same = np.all([key[order][1:] == key[order][:-1] for key in keys], axis=0)
    return int(order[1:][same].min()) if same.any() else None
