"""The SDPA sparse format: max ⟨C, X⟩ subject to ⟨A_i, X⟩ = b_i, X ⪰ 0, with C as matrix 0."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

import numpy as np

from nsobench.core.problem import Array
from nsobench.formats.entries import first_repeat, indices
from nsobench.formats.matrices import is_matrix_file
from nsobench.formats.rows import Numbers, Row, Table, is_number, split_rows
from nsobench.formats.text import MAX_ENTRIES, check_size, decode, read_bytes, read_text, refuse

MAX_BLOCK = 20_000


@dataclass(frozen=True, eq=False)
class SdpData:
    """Upper-triangle entries, indexed across all blocks. A negative block size marks a diagonal block."""

    b: Array
    blocks: tuple[int, ...]
    matrix: np.ndarray
    rows: np.ndarray
    columns: np.ndarray
    values: Array

    @property
    def order(self) -> int:
        return sum(map(abs, self.blocks))


def _rows(text: str) -> list[Row]:
    # A line that starts with " or * is a comment, unless the quotes are a spreadsheet's.
    text = re.sub(r'(?m)^[ \t]*(\*|"(?![-+.,\d]+")).*$|=.*$', "", text)
    rows = list(split_rows(re.sub(r"[{}()]", " ", text)))
    for start, row in enumerate(rows):
        if is_number(row.fields[0]):
            return rows[start:]
    return []


def _leading_numbers(row: Row) -> list[str]:
    return list(takewhile(is_number, (word for field in row.fields for word in field.split() or [""])))


def looks_like_sdpa(path: Path) -> bool:
    """It opens with a lone count, where a graph has two numbers or more."""
    data = read_bytes(path)
    if is_matrix_file(data, path):
        return False
    rows = _rows(decode(data, path))
    return len(rows) > 1 and all(len(_leading_numbers(row)) == 1 for row in rows[:2])


def read_sdpa(path: Path) -> SdpData:
    text = read_text(path)
    rows = iter(_rows(text))
    last_line = text.rstrip().count("\n") + 1
    number = Numbers(path)

    def take(count: int, what: str) -> tuple[list[float], int]:
        return _take(rows, count, what, number, last_line)

    (declared,), line = take(1, "the number of constraints")
    m = check_size(path, line, "constraints", declared)
    (declared,), line = take(1, "the number of blocks")
    count = check_size(path, line, "blocks", declared)
    if not m or not count:
        raise refuse(path, line, "there must be at least one constraint and one block")
    sizes, line = take(count, "the block sizes")
    for size in sizes:
        if size == 0 or size % 1:
            raise refuse(path, line, f"a block cannot have size {size:g}")
    check_size(path, line, "rows in one block", max(*sizes, 0), MAX_BLOCK)
    check_size(path, line, "rows in all", sum(map(abs, sizes)))
    b, _ = take(m, "the objective vector")
    return _entries(path, np.array(b), np.array(sizes, dtype=np.int64), list(rows), last_line)


def _take(
    rows: Iterator[Row], count: int, what: str, number: Numbers, last_line: int
) -> tuple[list[float], int]:
    """`count` numbers from whole lines. Text may follow the last of them."""
    values: list[float] = []
    for row in rows:
        fields = _leading_numbers(row)
        missing = count - len(values)
        if missing == 1 and len(fields) == 2 and what == "the objective vector":
            fields = [",".join(fields)]  # a lone number with a decimal comma
        if len(fields) > missing or (len(fields) < missing and len(fields) < len(row.fields)):
            found = len(values) + len(fields)
            raise refuse(number.path, row.line, f"expected {count} number(s) for {what}, found {found}")
        values += [number(row, field) for field in fields]
        if len(values) == count:
            return values, row.line
    raise refuse(number.path, last_line, f"the file ends before {what}; is it cut off?")


def _entries(path: Path, b: Array, sizes: np.ndarray, rows: list[Row], last_line: int) -> SdpData:
    check_size(path, last_line, "entries", len(rows), MAX_ENTRIES)
    body = Table(path, [], rows).numbers(rows, 5)
    lines = np.array([row.line for row in rows], dtype=np.int64)
    matrix = indices(path, body[:, 0], lines, 0, len(b) + 1, " of matrices")
    block = indices(path, body[:, 1], lines, 1, len(sizes), " of blocks")
    i, j = np.sort([indices(path, body[:, k], lines, 1, int(abs(sizes).max())) for k in (2, 3)], axis=0)
    for bad, cause in (
        (j >= abs(sizes[block]), "an index is out of the range of its block"),
        ((sizes[block] < 0) & (i != j), "a diagonal block has an entry off its diagonal"),
    ):
        if bad.any():
            raise refuse(path, int(lines[bad.argmax()]), cause)
    if (again := first_repeat(matrix, block, i, j)) is not None:
        raise refuse(
            path, int(lines[again]), "this entry or its mirror image was given before; give one triangle"
        )
    # The format declares no count of entries, so a matrix without any is the only sign of a cut.
    if len(empty := np.setdiff1d(np.arange(1, len(b) + 1), matrix)):
        raise refuse(path, last_line, f"matrix {empty[0]} of {len(b)} has no entries; is the file cut off?")
    offset = (np.cumsum(abs(sizes)) - abs(sizes))[block]
    order = np.lexsort((j + offset, i + offset, matrix))
    order = order[body[order, 4] != 0]
    blocks = tuple(sizes.tolist())
    return SdpData(b, blocks, matrix[order], (i + offset)[order], (j + offset)[order], body[order, 4])
