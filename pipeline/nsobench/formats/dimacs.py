"""DIMACS graphs: `c` comments, `p edge vertices edges`, and `e u v` with or without a weight."""

import re
from pathlib import Path

import numpy as np

from nsobench.formats.entries import Entries, indices
from nsobench.formats.rows import Table, split_rows
from nsobench.formats.text import MAX_ENTRIES, check_size, refuse

PROBLEM_LINE = re.compile(r'^[ \t"]*p[ \t,;"]+(edges?|col)[ \t,;"]+\d', re.I | re.M)
# Comments, and the weights of vertices, which no cut uses.
_IGNORED = re.compile(r'^[ \t"]*(c|n[ \t,;"]).*', re.I | re.M)
_LETTERS = re.compile(r'^[ \t"]*(p[ \t,;"]+(?:edges?|col)|e)"?[ \t,;]+', re.I)


def read_dimacs(text: str, path: Path, problem_line: re.Match[str], base: int | None) -> Entries:
    titles = text.count("\n", 0, problem_line.start())
    lines = _IGNORED.sub("", text[problem_line.start() :]).split("\n")
    for number, line in enumerate(lines[1:], titles + 2):
        letters = _LETTERS.match(line)
        if not (letters and letters[1].lower() == "e") and any(split_rows(line)):
            raise refuse(path, number, f"expected an edge such as 'e 1 2', found {line.strip()[:40]!r}")
    table = Table(
        path, [], list(split_rows("\n" * titles + "\n".join(_LETTERS.sub("", each) for each in lines)))
    )
    sizes, *rows = table.rows
    vertices, edges = table.numbers([sizes], 2)[0]
    order, count = (
        check_size(path, sizes.line, "vertices", vertices),
        check_size(path, sizes.line, "edges", edges, MAX_ENTRIES),
    )
    widths = [len(row.fields) for row in rows]
    if set(widths[:-1]) == {3} and widths[-1] == 2 and not text.endswith("\n"):
        raise refuse(path, rows[-1].line, "only the last edge has no weight; is the file cut off?")
    body = table.numbers(
        [row._replace(fields=[*row.fields, "1"]) if len(row.fields) == 2 else row for row in rows], 3
    )
    # Some files list both directions, and count each edge once.
    if len(rows) != 2 * count or {(u, v) for u, v, _ in body} != {(v, u) for u, v, _ in body}:
        table.check_count(sizes, count, rows, "edges")
    base, places = 1 if base is None else base, np.array([row.line for row in rows], dtype=np.int64)
    hint = "; if it counts from 0, set the option base to 0" if (body[:, :2] == 0).any() else ""
    u, v = (indices(path, body[:, k], places, base, order, hint) for k in (0, 1))
    return Entries(path, (order, order), u, v, body[:, 2], places, base)
