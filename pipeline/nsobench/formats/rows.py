"""Lines of numbers, however they are separated, with their line numbers."""

import csv
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nsobench.core.problem import Array
from nsobench.formats.text import refuse

_COMMENT = re.compile(r"(^|[\s,;])\"?(#|%|//).*")
_REMARK = re.compile(r'\s(#|%|//)\s[^"]*$')
_SPACED = re.compile(r"[\d.\"]\s+[-+.\d\"]")
_UNQUOTED_COMMA = re.compile(r',(?=[^"]*(?:"[^"]*"[^"]*)*$)')
_NUMBER = re.compile(r"[-+]?((\d+[.,]?\d*|[.,]\d+)([eEdD][-+]?\d+)?|nan|inf|infinity)", re.I | re.A)
_DECIMAL = re.compile(r"[-+]?\d+,\d+([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_LOOKALIKES = str.maketrans({"\u2212": "-", "\u200b": None})


class Row(NamedTuple):
    line: int
    fields: list[str]
    semicolons: bool = False


def is_number(field: str) -> bool:
    return _NUMBER.fullmatch(field) is not None


def is_missing(field: str) -> bool:
    """As NumPy, R and pandas write it."""
    return field.lower().lstrip("+-") in ("nan", "na") or not field


def split_rows(text: str) -> Iterator[Row]:
    """The fields of every line that is neither blank nor a comment.

    Semicolons separate if there are any, else white space if it alone stands between two numbers, else
    commas. A comma that does not separate is a decimal comma.
    """
    for number, line in enumerate(text.translate(_LOOKALIKES).split("\n"), 1):
        line = _COMMENT.sub("", line).strip()
        if ";" in line.rstrip(";"):
            fields = line.split(";")
        elif "," in line and not _SPACED.search(line):
            fields = _UNQUOTED_COMMA.split(line.rstrip(";")) if '"' in line else line.rstrip(";").split(",")
        else:
            fields = [field.strip(",;") for field in line.split()]
        fields = [field.strip().strip("\"'").strip() for field in fields]
        while fields and not fields[-1]:
            fields.pop()
        if fields:
            yield Row(number, fields, ";" in line)


def split_cells(text: str) -> list[Row]:
    """For tables with names or empty cells. The separator of the last line holds for the whole file."""
    lines = {
        number: _REMARK.sub("", line).rstrip(" ")
        for number, line in enumerate(text.translate(_LOOKALIKES).split("\n"), 1)
        if line.strip(' \t,;"') and not is_comment(line)
    }
    separator = _separator(next(reversed(lines.values()), ""))
    rows = [Row(number, cells(line, separator), separator == ";") for number, line in lines.items()]
    # Spreadsheets pad every row alike.
    width = max((i + 1 for row in rows for i, field in enumerate(row.fields) if field), default=0)
    return [row._replace(fields=row.fields[:width]) for row in rows]


def is_comment(line: str) -> bool:
    return line.lstrip().startswith(("#", "%", "//", '"# '))


def cells(line: str, separator: str) -> list[str]:
    line = line.strip().replace("\t", " ") if separator == " " else line
    try:
        fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:  # a field too long for any table
        fields = [line]
    return [field.strip() for field in fields]


def _separator(line: str) -> str:
    bare = re.sub(r'"[^"]*"', '""', line)
    if ";" in bare or "\t" in bare:
        return ";" if ";" in bare else "\t"
    # In "Anna Ben 1,5" the comma is decimal.
    is_decimal = len(bare.split()) > 1 and all(
        _DECIMAL.fullmatch(word) for word in bare.split() if "," in word
    )
    return "," if "," in bare and not is_decimal else " "


class Numbers:
    """Turns one file's fields into finite numbers, and refuses commas that may group thousands."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._doubt: tuple[int, str] | None = None
        self._decimal_comma = False

    def __call__(self, row: Row, field: str, may_be_missing: bool = False) -> float:
        if may_be_missing and is_missing(field):
            return math.nan
        if not is_number(field):
            raise refuse(self.path, row.line, f"expected a number, found {field[:40]!r}")
        if "," in field:
            if _GROUPED.fullmatch(field) and not row.semicolons:
                self._doubt = self._doubt or (row.line, field)
            else:
                self._decimal_comma = True
        value = float(field.replace(",", ".").lower().replace("d", "e"))
        if not math.isfinite(value):
            raise refuse(self.path, row.line, f"{field} is not a finite number")
        return value

    def finish(self) -> None:
        if self._doubt and not self._decimal_comma:
            line, field = self._doubt
            plain, decimal = field.replace(",", ""), field.replace(",", ".")
            raise refuse(self.path, line, f"{field} may mean {plain} or {decimal}; write one of these")


@dataclass(frozen=True)
class Table:
    """Rows of numbers, and the last line of text above them."""

    path: Path
    header: list[str]
    rows: list[Row]

    @classmethod
    def of(cls, text: str, path: Path) -> "Table":
        rows = list(split_rows(text))
        start = next((i for i, row in enumerate(rows) if _is_data(row.fields)), None)
        if start is None:
            raise refuse(path, rows[-1].line if rows else 1, "there is no row of numbers in this file")
        return cls(path, rows[start - 1].fields if start else [], rows[start:])

    def numbers(
        self, rows: list[Row], width: int, columns: list[int] | None = None, missing: bool = False
    ) -> Array:
        """With `missing`, the last column may hold NaN."""
        number = Numbers(self.path)
        values = np.empty((len(rows), len(columns or range(width))))
        for i, row in enumerate(rows):
            if len(row.fields) != width:
                found = f"found {len(row.fields)}: {' '.join(row.fields)[:60]!r}"
                raise refuse(self.path, row.line, f"expected {width} fields, {found}")
            *leading, last = (row.fields[column] for column in columns or range(width))
            values[i] = [*(number(row, field) for field in leading), number(row, last, missing)]
        number.finish()
        return values

    def check_count(self, size_row: Row, declared: int, found: list[Row], what: str) -> None:
        if len(found) > declared:
            cause = f"more than the {declared:,} {what} that line {size_row.line} declares"
            raise refuse(self.path, found[declared].line, cause)
        if len(found) < declared:
            cause = f"the file ends after {len(found):,} of the {declared:,} {what} that line"
            raise refuse(self.path, self.rows[-1].line, f"{cause} {size_row.line} declares; is it cut off?")


def _is_data(fields: list[str]) -> bool:
    """A row of mostly numbers is data, so that a typo in the first one is not skipped as a title."""
    numeric = [is_number(field) for field in fields]
    return 2 * sum(numeric) > len(fields) or numeric[:2] == [True, True]
