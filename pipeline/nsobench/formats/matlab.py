"""MATLAB files, from version 4 to 7."""

import io
import struct
from pathlib import Path
from typing import Any

import numpy as np

from nsobench.formats.entries import Entries, from_matrix
from nsobench.formats.text import MAX_ENTRIES, check_size, refuse

# Version 4 has no mark. Five integers open it: a type, rows, columns, "is complex", and a name's length.
_HEADER = 20
# The type's digits are the byte order, 0, the kind of number, and full, text or sparse.
_TYPES = {10 * number + form for number in range(6) for form in range(3)}
_LONGEST_NAME = 64


def is_matlab(data: bytes) -> bool:
    for order, mark in (("<", 0), (">", 1000)) if len(data) >= _HEADER else ():
        kind, rows, columns, is_complex, length = struct.unpack_from(f"{order}5i", data)
        if (
            kind - mark in _TYPES
            and min(rows, columns) >= 0
            and is_complex in (0, 1)
            and 1 < length <= _LONGEST_NAME
        ):
            return True
    return data.startswith(b"MATLAB")


def read_matlab(data: bytes, path: Path, variable: str | None, graph: bool) -> Entries:
    from scipy.io import loadmat, whosmat

    if data.startswith(b"MATLAB 7.3"):
        raise refuse(path, None, "MATLAB 7.3 files are not read; save it with save(..., '-v7')")

    def attempt(reader: Any) -> Any:
        try:
            return reader(io.BytesIO(data))
        except Exception as error:  # SciPy raises a dozen kinds for damaged files
            raise refuse(path, None, f"the MATLAB file is cut off or damaged ({error})") from None

    for name, shape, kind in attempt(whosmat):
        check_size(path, None, f"rows or columns of {name}", max(shape, default=0))
        if kind not in ("sparse", "logical"):
            check_size(path, None, f"entries of {name}", np.prod(shape, dtype=float), 5 * MAX_ENTRIES)
    found = {}
    for name, value in attempt(loadmat).items():
        fields = getattr(getattr(value, "dtype", None), "names", None)
        # The SuiteSparse collection keeps its matrix in a struct, as Problem.A.
        members = (
            {f"{name}.{f}": value[f].flat[0] for f in fields} if fields and value.size else {name: value}
        )
        for label, matrix in members.items():
            shape = getattr(matrix, "shape", ())
            usable = len(shape) == 2 and min(shape) > 1 and matrix.dtype.kind in "biuf"
            if usable and (shape[0] == shape[1] or not graph):
                found[label] = matrix
    if variable not in found and (variable or len(found) != 1):
        kind = "square real" if graph else "real"
        choice = (
            f"set the option variable to one of {', '.join(found)}" if found else f"it holds no {kind} matrix"
        )
        raise refuse(path, None, choice)
    return from_matrix(found[variable or next(iter(found))], path, graph)
