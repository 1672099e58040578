"""Weighted undirected graphs, from a Gset name or a file."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from nsobench.core.errors import InputError
from nsobench.core.problem import Array
from nsobench.formats.entries import Entries, first_repeat
from nsobench.formats.gset import GSET, gset_edges
from nsobench.formats.matrices import Reading, read_entries
from nsobench.formats.text import missing_file, refuse

Repeated = Literal["refuse", "sum", "mean"]
Layout = Literal["edges", "matrix"]


@dataclass(frozen=True)
class Graph:
    """Each edge once, as 0-based u < v in sorted order, so that equal graphs give equal bits."""

    order: int
    u: np.ndarray
    v: np.ndarray
    weights: Array
    names: tuple[str, ...] = ()  # of the vertices, where the file gives them


def load_graph(
    source: str,
    base: int | None = None,
    repeated: Repeated = "refuse",
    size_row: bool | None = None,
    variable: str | None = None,
    layout: Layout | None = None,
) -> Graph:
    path = Path(source)
    if path.is_file():
        return _merge(read_entries(path, True, Reading(base, size_row, variable, layout)), repeated)
    if source.upper() in GSET:
        order, edges = gset_edges(source.upper())
        return Graph(order, edges[:, 0], edges[:, 1], np.ones(len(edges)))
    if re.fullmatch(r"G\d+", source, re.I):
        raise InputError(f"{source} is not generated here; give its file, or one of {', '.join(GSET)}")
    raise missing_file(path)


def _merge(entries: Entries, repeated: Repeated) -> Graph:
    # A loop is never cut, and an edge of weight 0 is no edge.
    kept = np.flatnonzero((entries.rows != entries.columns) & (entries.values != 0))
    if not len(kept):
        raise refuse(entries.path, None, "the graph has no edges")
    i, j, values = entries.rows[kept].astype(np.int64), entries.columns[kept], entries.values[kept]
    order = entries.shape[0]
    pairs, edge, counts = np.unique(
        np.minimum(i, j) * order + np.maximum(i, j), return_inverse=True, return_counts=True
    )
    total = np.bincount(edge, values).astype(float)
    weights = total if repeated == "sum" else total / counts
    if repeated == "refuse" and counts.max() > 1:
        # Only a complete listing in both directions with equal weights is beyond doubt.
        unequal = np.flatnonzero(values != weights[edge])
        culprit, cause = first_repeat(i, j), "is listed twice"
        if culprit is None and len(unequal):
            culprit, cause = int(unequal[-1]), "and its mirror image have different weights"
        if culprit is None and counts.min() == 1:
            culprit, cause = first_repeat(edge), "is listed in both directions, but other edges are not"
        if culprit is not None:
            raise entries.refuse(kept[culprit], f"{cause}; set the option repeated to sum or mean")
    return Graph(order, pairs // order, pairs % order, weights, entries.names)
