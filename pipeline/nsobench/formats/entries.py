"""The entries of a sparse matrix, whichever format they came in."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nsobench.core.errors import InputError
from nsobench.core.problem import Array
from nsobench.formats.text import refuse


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

    def refuse(self, index: int, cause: str) -> InputError:
        position = f"({self.rows[index] + self.base}, {self.columns[index] + self.base})"
        return refuse(self.path, int(self.lines[index]), f"{position} {cause}")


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
