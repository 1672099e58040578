"""Whole matrices as text, as numpy.savetxt, pandas and spreadsheets write them, with or without labels."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nsobench.core.problem import Array
from nsobench.formats.entries import Entries, from_matrix
from nsobench.formats.rows import Numbers, Row, is_missing, is_number, split_cells
from nsobench.formats.text import MAX_ENTRIES, check_size, refuse


class Square(NamedTuple):
    """What can be read as an adjacency matrix. Its cells are text yet."""

    rows: list[Row]  # without their labels
    row_labels: list[str]
    column_labels: list[str]

    @property
    def is_certain(self) -> bool:
        """No edge list has more than three columns, or a header that repeats its first column."""
        has_both = bool(self.row_labels and self.column_labels)
        return len(self.rows) + bool(self.row_labels) > 3 or (
            has_both and not all(map(is_number, self.row_labels))
        )

    @property
    def may_hold_labels(self) -> bool:
        """Its first row and column both count 0, 1, 2, …"""
        counts = [str(i) for i in range(len(self.rows))]
        return not self.row_labels and self.rows[0].fields == counts == [row.fields[0] for row in self.rows]

    @property
    def may_lack_labels(self) -> bool:
        """Its empty corner may be one more cell of an empty diagonal, and its labels weights."""
        has_empty_diagonal = not any(row.fields[i] for i, row in enumerate(self.rows))
        return (
            has_empty_diagonal and bool(self.row_labels) and all(map(is_number, self.column_labels or [""]))
        )

    def entries(self, path: Path) -> Entries:
        matrix = np.nan_to_num(_values(self.rows, path, may_be_nan=False))
        if self.row_labels and self.column_labels:
            matrix = matrix[:, [self.column_labels.index(label) for label in self.row_labels]]
        labels = self.row_labels or self.column_labels
        entries = from_matrix(matrix, path, True, [row.line for row in self.rows])
        return replace(entries, names=() if _is_count(labels) else tuple(labels))


def find_square(text: str) -> Square | None:
    """The last rows are the matrix. Above them may stand a row of labels, and above that only titles."""
    rows = split_cells(text)
    width = len(rows[-1].fields) if rows else 0
    for order in (width - 1, width):
        above, body = rows[:-order], rows[-order:]
        if order < 2 or len(body) != order or any(len(row.fields) != width for row in body):
            continue
        labels = [row.fields[0] for row in body] if order < width else []
        header = above[-1].fields if above else []
        if any(is_number(label) and not label.isdecimal() for label in labels):
            continue
        if labels:
            # A number in the corner is an entry: any symmetric matrix repeats its first column on top.
            corner = header[:-order]
            has_header = (
                sorted(header[-order:]) == sorted(labels)
                and len(corner) <= 1
                and not any(map(is_number, corner))
            )
            fits = (
                has_header
                or _is_count(labels)
                or (not any(map(is_missing, labels)) and not any(map(is_number, labels)))
            )
        else:
            has_header = (
                len(header) == order and all(header) and (_is_count(header) or not _is_numeric(header))
            )
            fits = True
        titles, columns = above[: len(above) - has_header], header[-order:] if has_header else []
        cells = [row._replace(fields=row.fields[-order:]) for row in body]
        is_unique = all(len(set(each)) == len(each) for each in (labels, columns))
        # Labels that name other columns than the rows are not those of a graph.
        is_mismatched = (
            labels and not has_header and len([each for each in header if each]) >= order and not header[0]
        )
        if (
            fits
            and is_unique
            and not is_mismatched
            and all(_is_numeric(row.fields) for row in cells)
            and not any(_is_data(row.fields) for row in titles)
        ):
            return Square(cells, labels, columns)
    return None


def read_table(text: str, path: Path, is_told: bool) -> Entries | None:
    """A matrix to complete. Unless `is_told`, only missing cells show that it is no list of entries."""
    rows = split_cells(text)
    start = next(
        (i for i, row in enumerate(rows) if _is_data(row.fields) or _is_data(row.fields[1:])), len(rows)
    )
    header, rows = rows[start - 1].fields if start else [], rows[start:]
    # pandas numbers the columns, and leaves the corner empty.
    if (
        rows
        and not header
        and not rows[0].fields[0]
        and _is_count(rows[0].fields[1:])
        and _is_count([row.fields[0] for row in rows[1:]])
    ):
        header, rows = rows[0].fields, rows[1:]
    if not rows:
        return None
    has_labels = (len(header) == len(rows[0].fields) and not header[0]) or not any(
        _is_numeric(row.fields[:1]) for row in rows
    )
    if has_labels:
        rows = [row._replace(fields=row.fields[1:]) for row in rows]
    width = len(rows[-1].fields)
    # With three columns, a missing value alone may be that of a list.
    telling = [field for row in rows for field in row.fields[: 2 if width == 3 else width]]
    if not is_told and not any(map(is_missing, telling)):
        return None
    if (
        not is_told
        and width == 3
        and not has_labels
        and all(is_missing(each) or each.isdecimal() for each in telling)
    ):
        raise refuse(
            path, rows[0].line, "this may be a matrix, or a list that lacks an index; set the option layout"
        )
    if not is_told and not header and _is_count(rows[0].fields) and rows[0].fields[0] == "0":
        raise refuse(
            path,
            rows[0].line,
            "this row may number the columns; remove it, or set the option layout to matrix",
        )
    for row in rows:
        if len(row.fields) != width:
            raise refuse(path, row.line, f"this row has {len(row.fields)} cells, and the last has {width}")
    return from_matrix(_values(rows, path, may_be_nan=True), path, False, [row.line for row in rows])


def _values(rows: list[Row], path: Path, may_be_nan: bool) -> Array:
    """An empty cell is NaN in any case."""
    check_size(path, rows[0].line, "entries", len(rows) * len(rows[0].fields), 5 * MAX_ENTRIES)
    number = Numbers(path)
    values = np.array([[number(row, field, may_be_nan or not field) for field in row.fields] for row in rows])
    number.finish()
    return values


def _is_numeric(fields: list[str]) -> bool:
    return all(is_number(field) or is_missing(field) for field in fields)


def _is_data(fields: list[str]) -> bool:
    """Mostly numbers, so that a row with a typo is not skipped as a title."""
    filled = [field for field in fields if field]
    return 2 * sum(_is_numeric([field]) for field in filled) > len(filled)


def _is_count(labels: list[str]) -> bool:
    return any(labels == [str(first + i) for i in range(len(labels))] for first in (0, 1))
