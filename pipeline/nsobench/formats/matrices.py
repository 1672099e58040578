"""Sparse matrices from Matrix Market, MATLAB, or a list of entries. The content decides, not the name."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np

from nsobench.formats.entries import Entries, indices
from nsobench.formats.rows import Row, Table, is_number
from nsobench.formats.text import MAX_ENTRIES, MAX_ORDER, check_size, decode, read_bytes, refuse

_BANNER = re.compile(r"^\W*%MatrixMarket(.*)$", re.I | re.M)
_COLUMN_NAMES = (
    {"source", "src", "from", "u", "i", "row", "node1", "user"},
    {"target", "dst", "to", "v", "j", "col", "column", "node2", "item"},
    {"weight", "w", "value", "val", "entry", "rating"},
)


def is_matrix_file(data: bytes, path: Path) -> bool:
    return data.startswith(b"MATLAB") or _BANNER.search(decode(data, path)) is not None


def read_entries(
    path: Path, *, graph: bool, base: int | None, size_row: bool | None, variable: str | None
) -> Entries:
    """For a graph, values may be left out and a symmetric file gives each edge once."""
    data = read_bytes(path)
    if data.startswith(b"MATLAB"):
        return _matlab(data, path, variable, graph)
    text = decode(data, path)
    table = Table.of(text, path)
    if banner := _BANNER.search(text):
        words = re.findall(r"[a-z-]+", banner[1].lower())[:4]
        return _matrix_market(table, words, text.count("\n", 0, banner.end()) + 1, graph)
    return _listed(table, graph, base, size_row)


def _matrix_market(table: Table, words: list[str], banner_line: int, graph: bool) -> Entries:
    from scipy.io import mmread

    path, (size_row, *rows) = table.path, table.rows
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
    body = table.numbers(rows, 3 - pattern if sparse else 1)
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
        return _from_matrix(matrix, path)
    lines = np.pad(lines, (0, matrix.nnz - count))
    return Entries(path, (height, width), matrix.row, matrix.col, matrix.data.astype(float), lines)


def _matlab(data: bytes, path: Path, variable: str | None, graph: bool) -> Entries:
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
    return _from_matrix(found[variable or next(iter(found))], path)


def _from_matrix(matrix: Any, path: Path) -> Entries:
    from scipy.sparse import coo_array

    check_size(path, None, "rows or columns", max(matrix.shape))
    try:
        stored = coo_array(matrix)
    except ValueError as error:
        raise refuse(path, None, f"the matrix is damaged ({error})") from None
    values = stored.data.astype(float)
    entries = Entries(path, stored.shape, stored.row, stored.col, values, np.zeros(stored.nnz, np.int64))
    if not np.isfinite(values).all():
        raise entries.refuse(int(np.isfinite(values).argmin()), "is not a finite number")
    return entries


def _listed(table: Table, graph: bool, base: int | None, size_row: bool | None) -> Entries:
    """An edge list or `row column value` lines; rudy text is the same under a row `vertices edges`."""
    path, rows = table.path, table.rows
    sizes = None
    if graph and (_has_size_row(table) if size_row is None else size_row):
        first, *rows = rows
        vertices, edges = table.numbers([first], 2)[0]
        order = check_size(path, first.line, "vertices", vertices)
        sizes = (order, order)
        edges = check_size(path, first.line, "edges", edges, MAX_ENTRIES)

    width = len(rows[0].fields) if rows else 3
    columns = _named_columns(table.header) if len(table.header) >= width else None
    width = len(table.header) if columns else width
    if rows and len(columns or range(width)) not in ((2, 3) if graph else (3,)):
        wanted = "two vertices and perhaps a weight" if graph else "a row, a column and a value"
        raise refuse(path, rows[0].line, f"expected {wanted}, found {width} fields")
    body = table.numbers(rows, width, columns)
    if sizes:
        table.check_count(first, edges, rows, "edges")
    lines = np.array([row.line for row in rows], dtype=np.int64)

    lowest = body[:, :2].min(initial=1)
    hint = "; if it counts from 0, set the option base to 0" if lowest == 0 else ""
    if base is None:
        base = 0 if lowest == 0 and not sizes else 1
    i, j = (indices(path, body[:, k], lines, base, sizes[k] if sizes else MAX_ORDER, hint) for k in (0, 1))
    if not sizes:
        height, breadth = int(i.max()) + 1, int(j.max()) + 1
        sizes = (max(height, breadth),) * 2 if graph else (height, breadth)
    values = body[:, 2] if body.shape[1] == 3 else np.ones(len(rows))
    return Entries(path, sizes, i, j, values, lines, base)


def _named_columns(header: list[str]) -> list[int] | None:
    names = [name.lower() for name in header]
    i, j, value = ([k for k, name in enumerate(names) if name in known] for known in _COLUMN_NAMES)
    if len(i) != 1 or len(j) != 1 or len(value) > 1:
        return None
    # An unknown name beside the two indices is the value's; an empty one is a data frame's index.
    others = value or [k for k, name in enumerate(names) if name and k not in (*i, *j)]
    return [*i, *j, *others] if len(others) <= 1 else None


def _has_size_row(table: Table) -> bool:
    first, *rest = table.rows
    if len(first.fields) != 2 or not all(map(is_number, first.fields)):
        return False
    vertices, edges = table.numbers([first], 2)[0]
    named = _named_columns(table.header)
    if rest and len(rest[0].fields) != 2:
        return not named or edges == len(rest)  # else it is an edge that lacks its weight
    if named:
        return False
    highest = table.numbers(rest, 2).max(initial=0)
    if vertices < highest or (edges != len(rest) and edges <= highest):
        return False
    if edges == len(rest) and edges > highest:
        return True
    cause = (
        f"this may be an edge, or declare {vertices:.0f} vertices and {edges:.0f} edges ({len(rest)} follow)"
    )
    raise refuse(table.path, first.line, f"{cause}; set the option size_row to true or false")
