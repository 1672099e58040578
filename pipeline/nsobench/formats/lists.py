"""Lists of entries by number: edge lists, rudy text, and lines of row, column and value."""

import numpy as np

from nsobench.formats.entries import Entries, indices
from nsobench.formats.rows import Table, is_number
from nsobench.formats.text import MAX_ENTRIES, MAX_ORDER, check_size, refuse

_COLUMN_NAMES = (
    {"source", "src", "from", "u", "i", "row", "node1", "user"},
    {"target", "dst", "to", "v", "j", "col", "column", "node2", "item"},
    {"weight", "w", "value", "val", "entry", "rating"},
)


def read_list(table: Table, graph: bool, base: int | None, size_row: bool | None) -> Entries:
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
    columns = named_columns(table.header) if len(table.header) >= width else None
    width = len(table.header) if columns else width
    if rows and len(columns or range(width)) not in ((2, 3) if graph else (3,)):
        wanted = "two vertices and perhaps a weight" if graph else "a row, a column and a value"
        dense = (
            f"nor do these {len(rows)} rows make a square matrix of numbers with matching labels"
            if graph
            else "for a table of values, set the option layout to matrix"
        )
        raise refuse(path, rows[0].line, f"expected {wanted}, found {width} fields; {dense}")
    body = table.numbers(rows, width, columns, missing=not graph)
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


def named_columns(header: list[str]) -> list[int] | None:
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
    named = named_columns(table.header)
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
