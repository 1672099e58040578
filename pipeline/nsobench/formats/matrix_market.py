"""The Matrix Market format."""

import io
import re
from pathlib import Path

import numpy as np

from nsobench.formats.entries import Entries, from_matrix, indices
from nsobench.formats.rows import Row, Table
from nsobench.formats.text import MAX_ENTRIES, check_size, refuse

BANNER = re.compile(r"^\W*%MatrixMarket(.*)$", re.I | re.M)


def read_matrix_market(text: str, path: Path, banner: re.Match[str], graph: bool) -> Entries:
    from scipy.io import mmread

    words, banner_line = re.findall(r"[a-z-]+", banner[1].lower())[:4], text.count("\n", 0, banner.end()) + 1
    table = Table.of(text, path)
    size_row, *rows = table.rows
    header = " ".join(words)
    if not re.fullmatch(
        "matrix (coordinate|array) (real|double|integer|pattern) (general|symmetric)", header
    ):
        raise refuse(path, banner_line, f"expected a real matrix, general or symmetric, not {header!r}")
    sparse, pattern, symmetric = words[1] == "coordinate", words[2] == "pattern", words[3] == "symmetric"
    if pattern and not (graph and sparse):
        raise refuse(path, banner_line, "a pattern matrix holds no values")
    sizes = table.numbers([size_row], 2 + sparse)[0]
    height = check_size(path, size_row.line, "rows", sizes[0])
    width = check_size(path, size_row.line, "columns", sizes[1])
    if (symmetric or graph) and height != width:
        raise refuse(path, size_row.line, f"the matrix must be square, not {height} by {width}")
    dense_count = height * (height + 1) // 2 if symmetric else height * width
    count = check_size(path, size_row.line, "entries", sizes[2] if sparse else dense_count, MAX_ENTRIES)
    if not sparse:
        rows = [Row(row.line, [",".join(row.fields)]) if len(row.fields) == 2 else row for row in rows]
    body = table.numbers(rows, 3 - pattern if sparse else 1, missing=not graph)
    table.check_count(size_row, count, rows, "entries")
    lines = np.array([row.line for row in rows], dtype=np.int64)
    if sparse:
        indices(path, body[:, 0], lines, 1, height)
        indices(path, body[:, 1], lines, 1, width)

    # SciPy lays the entries out. It gets checked text, as it accepts NaN and rarely names a line.
    clean = io.StringIO()
    kind = f"{words[1]} {'pattern' if pattern else 'real'} {'general' if graph and sparse else words[3]}"
    clean.write(f"%%MatrixMarket matrix {kind}\n{' '.join(str(int(size)) for size in sizes)}\n")
    np.savetxt(clean, body, fmt="%.17g")
    matrix = mmread(io.StringIO(clean.getvalue()), spmatrix=False)
    if not sparse:
        return from_matrix(matrix, path, graph)
    lines = np.pad(lines, (0, matrix.nnz - count))
    return Entries(path, (height, width), matrix.row, matrix.col, matrix.data.astype(float), lines)
