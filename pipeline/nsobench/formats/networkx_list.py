"""NetworkX's edge list: two vertices, then their attributes as Python writes a dictionary.

The attributes are parsed, and never evaluated. As in NetworkX, an edge without `weight` weighs 1.
"""

import ast
import re
import warnings
from functools import lru_cache
from pathlib import Path

from nsobench.formats.entries import Entries
from nsobench.formats.lists import read_list
from nsobench.formats.named_edges import named_entries
from nsobench.formats.rows import Row, Table, cells, is_comment, is_number
from nsobench.formats.text import refuse

ATTRIBUTES = re.compile(r"""^[^#%{\n]+[ \t,;]"?\{(\}|['"][^\n]*:)""", re.M)
_EDGE = re.compile(r'([^{]+)(\{.*\})[\s",;]*(#.*)?')
# A grid's vertices are tuples.
_VERTEX = re.compile(r'\([^()]*\)|"[^"]*"|[^\s,;"]+')
# NumPy 2 writes its numbers as np.float64(1.5).
_NUMPY_NUMBER = re.compile(r"(?:np|numpy)\.(?:float|u?int)\d+\((.*)\)")


def read_networkx(text: str, path: Path, base: int | None) -> Entries:
    rows: list[Row] = []
    for number, line in enumerate(text.split("\n"), 1):
        is_title = not rows and "{" not in line and not is_number(re.split(r"[\s,;]", line.strip())[0])
        if is_title or is_comment(line) or not line.strip(' \t,;"'):
            continue
        edge = _EDGE.fullmatch(line.strip())
        vertices = _vertices(edge[1]) if edge else []
        if not edge or len(vertices) != 2:
            raise refuse(
                path, number, f"expected two vertices and {{attributes}}, found {line.strip()[:60]!r}"
            )
        weight = _weight(edge[2].replace('""', '"') if edge[1].endswith('"') else edge[2])
        if weight is None:
            raise refuse(path, number, f"expected a dictionary of attributes, found {edge[2][:60]!r}")
        rows.append(Row(number, [*vertices, weight]))
    if all(vertex.isdecimal() for row in rows for vertex in row.fields[:2]):
        return read_list(Table(path, [], rows), graph=True, base=base, size_row=False)
    return named_entries(path, rows, [0, 1, 2])


def _vertices(text: str) -> list[str]:
    text = text.removesuffix('"').rstrip(" ")
    # Names may hold spaces where something else separates them.
    if text.endswith(tuple(",;\t")) and "(" not in text:
        return cells(text[:-1], text[-1])
    return [word.strip('"') for word in _VERTEX.findall(text)]


@lru_cache(1024)
def _weight(attributes: str) -> str | None:
    """Its text, or None if these are no attributes."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(attributes, mode="eval").body
        if not isinstance(tree, ast.Dict):
            return None
        keys = [key.value if isinstance(key, ast.Constant) else None for key in tree.keys]
        weight = ast.unparse(tree.values[keys.index("weight")]) if "weight" in keys else "1"
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None
    return _NUMPY_NUMBER.sub(r"\1", weight).strip("'")
