"""Edge lists whose vertices have names. They are numbered in the order in which they first appear."""

import re
import unicodedata
from pathlib import Path

import numpy as np

from nsobench.formats.entries import Entries
from nsobench.formats.lists import named_columns
from nsobench.formats.rows import Numbers, Row, cells, is_comment, is_number, split_cells
from nsobench.formats.text import check_size, refuse


def read_named_edges(text: str, path: Path) -> Entries | None:
    """None if the vertices are numbers."""
    rows = split_cells(text)
    # A header's words could also be the names of two vertices, which other edges then have too.
    headers = (
        i for i, row in enumerate(rows[:-1]) if named_columns(row.fields) and not _recurs(row, rows[i + 1 :])
    )
    at = next(headers, None)
    if at is None:
        return _without_header(rows, path)
    header, body = rows[at], rows[at + 1 :]
    columns = named_columns(header.fields) or []
    named = [_has_name(row, columns) for row in body]
    if not named[0] and 2 * sum(named) <= len(body):
        return None
    _refuse_hidden_edges(text, path, header, columns)
    for row in body:
        if len(row.fields) != len(header.fields):
            raise refuse(path, row.line, f"expected {len(header.fields)} fields, found {len(row.fields)}")
    return named_entries(path, body, columns)


def _has_name(row: Row, columns: list[int]) -> bool:
    return any(not is_number(row.fields[k]) for k in columns[:2] if k < len(row.fields))


def _recurs(row: Row, others: list[Row]) -> bool:
    """Whether it looks like an edge with a vertex that another row has."""
    if len(row.fields) > 3 or not all(map(is_number, row.fields[2:])):
        return False
    return any(name in other.fields[:2] for other in others for name in row.fields[:2])


def _without_header(rows: list[Row], path: Path) -> Entries | None:
    named = [_has_name(row, [0, 1]) for row in rows]
    is_title_over_numbers = not all(named) and named == sorted(named, reverse=True)
    if 2 * sum(named) <= len(rows) or is_title_over_numbers or len(rows[-1].fields) not in (2, 3):
        return None
    width = len(rows[-1].fields)
    start = next(
        (i for i, row in enumerate(rows) if len(row.fields) == width and all(map(is_number, row.fields[2:]))),
        None,
    )
    if start is None:
        return None
    first, *rest = rows[start:]
    if not _recurs(first, rest) and (rest or width == 2) and not (width == 3 and start):
        header = ",".join(["source", "target", "weight"][:width])
        raise refuse(
            path, first.line, f"this may be an edge or a title; put a header such as {header} above the edges"
        )
    for row in rest:
        if len(row.fields) != width:
            raise refuse(path, row.line, f"expected {width} fields, found {len(row.fields)}")
    return named_entries(path, rows[start:], list(range(width)))


def _refuse_hidden_edges(text: str, path: Path, header: Row, columns: list[int]) -> None:
    """A name such as #python makes its line look like a comment."""
    for number, line in enumerate(text.split("\n")[header.line :], header.line + 1):
        for separator in ",;\t " if is_comment(line) and re.match(r"\s*[#%]\w", line) else "":
            fields = cells(line, separator)
            if len(fields) == len(header.fields) and all(is_number(fields[k]) for k in columns[2:]):
                raise refuse(path, number, "this may be an edge or a comment; quote the name, or add a space")


def named_entries(path: Path, rows: list[Row], columns: list[int]) -> Entries:
    """`columns` are those of the two vertices and, if there is one, of the weight."""
    numbers: dict[str, int] = {}
    ends, weights, number = np.empty((len(rows), 2), np.int64), np.ones(len(rows)), Numbers(path)
    for i, row in enumerate(rows):
        names = [unicodedata.normalize("NFC", row.fields[k]) for k in columns[:2]]
        if not all(names):
            raise refuse(path, row.line, "a vertex has no name")
        ends[i] = [numbers.setdefault(name, len(numbers)) for name in names]
        if len(columns) == 3:
            weights[i] = number(row, row.fields[columns[2]])
    number.finish()
    order, lines = check_size(path, None, "vertices", len(numbers)), np.array([row.line for row in rows])
    return Entries(path, (order, order), ends[:, 0], ends[:, 1], weights, lines, names=tuple(numbers))
