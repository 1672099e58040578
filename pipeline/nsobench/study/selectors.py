"""Choosing cells on the command line: `solver=bfgs,m=20`, or `all`."""

import re
from collections.abc import Iterable

from nsobench.core.errors import InputError, unknown
from nsobench.study.grid import Grid
from nsobench.study.model import DIMENSIONS
from nsobench.study.yaml_file import scalar

_AXES = ("experiment", *DIMENSIONS)


def select(grids: Iterable[Grid], selector: str, verb: str, references: bool = False) -> set[str]:
    """The keys of the cells that match and, with `references`, of their reference optima."""
    wanted = {}
    # A comma inside brackets belongs to a label.
    for term in [] if selector == "all" else re.split(r",(?![^\[]*\])", selector):
        axis, equals, value = (part.strip() for part in term.partition("="))
        if not equals or axis not in _AXES:
            raise InputError(
                f"{verb} {selector!r}: {unknown('axis', axis, _AXES)} Write it like solver=bfgs,seed=0"
            )
        wanted[axis] = scalar(value) if axis in ("m", "mu", "seed") else value
    keys = set()
    for grid in grids:
        for position, cell in grid.cells.items():
            labels = grid.describe(position) | {"experiment": grid.name}
            names = {"problem": cell.problem.name, "solver": cell.solver and cell.solver.name}
            if all(value in (labels[axis], names.get(axis)) for axis, value in wanted.items()):
                keys.add(cell.key)
                if references and (reference := grid.references.get((position[0], position[-1]))):
                    keys.add(reference.key)
    if not keys:
        raise InputError(f"{verb} {selector!r} matches no cell of this study")
    return keys
