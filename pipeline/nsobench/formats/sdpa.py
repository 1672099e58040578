"""The SDPA sparse format: max ⟨C, X⟩ subject to ⟨A_i, X⟩ = b_i, X ⪰ 0, with C as matrix 0."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, takewhile
from pathlib import Path

import numpy as np

from nsobench.core.errors import InputError
from nsobench.core.problem import Array
from nsobench.formats.entries import first_repeat, indices
from nsobench.formats.matrices import is_matrix_file
from nsobench.formats.rows import Numbers, Row, Table, is_number, split_cells, split_rows
from nsobench.formats.text import MAX_ENTRIES, check_size, decode, read_bytes, read_text, refuse

MAX_BLOCK = 20_000
_ENTRY_FIELDS = 5
_STARTS_WITH_NUMBER = re.compile(r"""[\s({"']*[-+−]?\d""")
# The format ignores what follows the two counts and the block sizes, as in `2mDIM` and `2 (2 eq)`.
_GLUED = r"(?<=\d)(?![eEdD][-+]?\d)[^\W\d].*"
_AFTER_COUNT = re.compile(_GLUED + r"""|(?<=\d)[\s,;"]*[^-+.\s,;"\w].*""")
_REMARKS = (_AFTER_COUNT, _AFTER_COUNT, re.compile(_GLUED + r"|(?<=[\d)}])\s*\([^()]*[^\W\d].*"))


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


def _rows(text: str, titles: int = 0) -> list[Row]:
    """From the first line that starts with a number, or from so many such lines later."""
    # A line that starts with " or * is a comment, unless the quotes are a spreadsheet's.
    lines = re.sub(r'(?m)^[ \t]*(\*|"(?![-+.,\d]+")).*$|=.*$', "", text).split("\n")
    numbered = (i for i, line in enumerate(lines) if _STARTS_WITH_NUMBER.match(line))
    header = list(islice(numbered, titles, titles + len(_REMARKS)))
    if not header:
        return []
    for i, remark in zip(header, _REMARKS, strict=False):
        lines[i] = remark.sub("", lines[i])
    text = "\n" * header[0] + "\n".join(lines[header[0] :])
    return list(split_rows(re.sub(r"[{}()]", " ", text)))


def _leading_numbers(row: Row) -> list[str]:
    return list(takewhile(is_number, (word for field in row.fields for word in field.split() or [""])))


def looks_like_sdpa(path: Path) -> bool:
    """It opens with a lone count, where a graph has two numbers or more."""
    data = read_bytes(path)
    if is_matrix_file(data, path):
        return False
    text = decode(data, path)
    rows = _rows(text)
    if len(rows) < 2 or any(len(_leading_numbers(row)) != 1 for row in rows[:2]):
        return False
    # Names of vertices may begin with digits too, but then the rows are all alike.
    if len(_leading_numbers(rows[-1])) == _ENTRY_FIELDS:
        return True
    widths = {len(row.fields) for row in split_cells(text) if row.line >= rows[0].line}
    return len(widths) > 1 or widths == {1}


def read_sdpa(path: Path) -> SdpData:
    text = read_text(path)
    try:
        return _read(text, path, titles=0)
    except InputError:
        first = next(filter(_STARTS_WITH_NUMBER.match, text.split("\n")), "")
        if re.search(_GLUED, first):  # a title such as "2D truss" looks like a count
            with suppress(InputError):
                return _read(text, path, titles=1)
        raise


def _read(text: str, path: Path, titles: int) -> SdpData:
    rows = iter(_rows(text, titles))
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
    body = Table(path, [], rows).numbers(rows, _ENTRY_FIELDS)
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
