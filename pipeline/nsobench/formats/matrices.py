"""Graphs and matrices to complete, in any format. The content decides which, not the name."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from nsobench.core.errors import InputError
from nsobench.formats.dense_text import Square, find_square, read_table
from nsobench.formats.dimacs import PROBLEM_LINE, read_dimacs
from nsobench.formats.entries import Entries
from nsobench.formats.lists import named_columns, read_list
from nsobench.formats.matlab import is_matlab, read_matlab
from nsobench.formats.matrix_market import BANNER, read_matrix_market
from nsobench.formats.named_edges import read_named_edges
from nsobench.formats.networkx_list import ATTRIBUTES, read_networkx
from nsobench.formats.rows import Table, is_number, split_rows
from nsobench.formats.text import decode, read_bytes, refuse

# Lines at a file's end that tell a long list by number from all else, so that it is split only once.
_TAIL = 50


class Reading(NamedTuple):
    """The options that settle what a file leaves in doubt."""

    base: int | None = None
    size_row: bool | None = None
    variable: str | None = None
    layout: str | None = None  # "matrix", or anything else for a list


def is_matrix_file(data: bytes, path: Path) -> bool:
    """Whether it bears the mark of one of these formats."""
    if is_matlab(data):
        return True
    text = decode(data, path)
    return any(mark.search(text) for mark in (BANNER, PROBLEM_LINE, ATTRIBUTES))


def read_entries(path: Path, graph: bool, reading: Reading) -> Entries:
    """For a graph, values may be left out. For a matrix to complete, a value may be NaN."""
    data = read_bytes(path)
    if is_matlab(data):
        return read_matlab(data, path, reading.variable, graph)
    text = decode(data, path)
    if banner := BANNER.search(text):
        return read_matrix_market(text, path, banner, graph)
    if not graph:
        return _observations(text, path, reading)
    if problem_line := PROBLEM_LINE.search(text):
        return read_dimacs(text, path, problem_line, reading.base)
    if "{" in text and ATTRIBUTES.search(text):
        return read_networkx(text, path, reading.base)
    return _plain_graph(text, path, reading)


def _has_list_header(text: str) -> bool:
    return any(named_columns(row.fields) for row in split_rows("\n".join(text.split("\n", _TAIL)[:_TAIL])))


def _observations(text: str, path: Path, reading: Reading) -> Entries:
    is_told = reading.layout == "matrix"
    may_be_table = is_told or not (reading.layout or _has_list_header(text))
    table = read_table(text, path, is_told) if may_be_table else None
    return table or read_list(Table.of(text, path), False, reading.base, False)


def _is_long_numbered_list(text: str) -> bool:
    _, *tail = text.rsplit("\n", _TAIL)
    rows = [row.fields for row in split_rows("\n".join(tail))]
    return 2 * len(rows) > _TAIL and all(len(row) <= 3 and all(map(is_number, row)) for row in rows)


def _plain_graph(text: str, path: Path, reading: Reading) -> Entries:
    def as_list() -> Entries:
        named = None if is_numbered else read_named_edges(text, path)
        return named or read_list(Table.of(text, path), True, reading.base, reading.size_row)

    is_numbered = _is_long_numbered_list(text) and not _has_list_header(text)
    if reading.layout == "matrix":
        if square := find_square(text):
            return square.entries(path)
        raise refuse(path, None, "there is no square matrix of numbers in this file")
    is_list = reading.layout or reading.base is not None or reading.size_row is not None or is_numbered
    square = None if is_list else find_square(text)
    if not square or (_has_list_header(text) and not (square.row_labels and square.column_labels)):
        return as_list()
    if square.may_lack_labels:
        cause = "the first row and column may be labels or weights; fill the diagonal with 0"
        raise refuse(path, square.rows[0].line, cause)
    if square.is_certain and square.may_hold_labels:
        cause = (
            "this row may hold labels; empty its first cell if so, or else set the option layout to matrix"
        )
        raise refuse(path, square.rows[0].line, cause)
    if square.is_certain:
        return square.entries(path)
    if not _looks_like_adjacency(square, path):
        return as_list()
    try:
        as_list()
    except InputError:
        return square.entries(path)
    cause = "this may be an edge list or an adjacency matrix; set the option layout to edges or matrix"
    raise refuse(path, square.rows[0].line, cause)


def _looks_like_adjacency(square: Square, path: Path) -> bool:
    """Most lists of two or three edges are square too, but have neither an empty diagonal nor symmetry."""
    try:
        entries = square.entries(path)
    except InputError:
        return False
    W = np.zeros(entries.shape)
    W[entries.rows, entries.columns] = entries.values
    return not W.diagonal().any() or (len(W) > 2 and np.array_equal(W, W.T))
