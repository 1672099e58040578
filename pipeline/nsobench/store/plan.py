"""What a study needs, set against what its output folder holds. Planning writes nothing."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from nsobench.core.errors import InputError, unknown
from nsobench.store.files import Output
from nsobench.store.inventory import Inventory
from nsobench.store.receipts import Receipt
from nsobench.study.cells import Cell
from nsobench.study.grid import Grid, expand
from nsobench.study.model import DIMENSIONS, load_study
from nsobench.study.yaml_file import scalar


class Plan:
    def __init__(
        self,
        files: Sequence[Path],
        overrides: Mapping[str, Any] | None = None,
        force: Sequence[str] = (),
        lock: bool = False,
    ) -> None:
        self.study, document = load_study(files, overrides)
        self.grids = {grid.name: grid for grid in expand(self.study, document)}
        forced = {key for selector in force for key in self._select(selector)}
        self.output = Output(Path(self.study.output).expanduser().absolute())
        self.lock = self.output.lock() if lock else None
        self.inventory = Inventory(self.output)
        self.cells = {cell.key: cell for grid in self.grids.values() for cell in work_of(grid)}
        self.reasons = {
            key: reason
            for key, cell in self.cells.items()
            if (reason := self.inventory.why_stale(cell) or ("forced" if key in forced else None))
        }

    def stale_in(self, name: str) -> list[str]:
        return [cell.key for cell in work_of(self.grids[name]) if cell.key in self.reasons]

    def name_of(self, key: str) -> str:
        for grid in self.grids.values():
            for position, cell in grid.cells.items():
                if cell.key == key:
                    return " ".join([grid.name, *(f"{k}={v}" for k, v in grid.describe(position).items())])
        return f"the reference optimum of {self.cells[key].problem.name}"

    def _select(self, selector: str) -> set[str]:
        """The cells that match `solver=bfgs,m=20`, or all of them for `all`."""
        wanted = {}
        # A comma inside brackets belongs to a label.
        for term in [] if selector == "all" else re.split(r",(?![^\[]*\])", selector):
            axis, equals, value = (part.strip() for part in term.partition("="))
            if not equals or axis not in ("experiment", *DIMENSIONS):
                cause = unknown("axis", axis, ("experiment", *DIMENSIONS))
                raise InputError(f"force {selector!r}: {cause} Write it like solver=bfgs,seed=0")
            wanted[axis] = scalar(value) if axis in ("m", "mu", "seed") else value
        keys = set()
        for grid in self.grids.values():
            for position, cell in grid.cells.items():
                labels = grid.describe(position) | {"experiment": grid.name}
                names = {"problem": cell.problem.name, "solver": cell.solver and cell.solver.name}
                if all(value in (labels[axis], names.get(axis)) for axis, value in wanted.items()):
                    keys.add(cell.key)
        if not keys:
            raise InputError(f"force {selector!r} matches no cell of this study")
        return keys

    def _count(self, cells: Iterable[Cell]) -> dict[str, Any]:
        keys = {cell.key for cell in cells}
        reasons = Counter(self.reasons[key] for key in keys if key in self.reasons)
        failed = reasons.pop("failed last time", 0)
        stale = reasons.total()
        return {
            "total": len(keys),
            "done": len(keys) - stale - failed,
            "stale": stale,
            "failed": failed,
            "reasons": dict(reasons),
        }

    def status(self) -> dict[str, Any]:
        """A cell that experiments share counts once in the totals."""
        experiments = {
            name: self._count(grid.cells.values())
            | {"versions": Receipt(self.output, "datasets", name).notes.get("versions", [])}
            for name, grid in self.grids.items()
        }
        cells = self.cells.values()
        references = self._count(cell for cell in cells if not cell.solver)
        return self._count(cell for cell in cells if cell.solver) | {
            "references": references,
            "experiments": experiments,
        }


def work_of(grid: Grid) -> list[Cell]:
    return [*grid.cells.values(), *grid.references.values()]


def describe_status(status: Mapping[str, Any]) -> str:
    def line(counts: Mapping[str, Any], what: str) -> str:
        reasons = "; ".join(f"{count} {reason}" for reason, count in counts["reasons"].items())
        stale = f"{counts['stale']} stale" + (f" ({reasons})" if reasons else "")
        return f"{counts['total']} {what}: {counts['done']} done, {stale}, {counts['failed']} failed"

    lines = [line(status, "cells")]
    for name, counts in status["experiments"].items():
        lines.append(f"  {name}: {line(counts, 'cells')}")
        if len(counts["versions"]) > 1:
            lines += [
                "    its dataset mixes library versions:",
                *(f"      {each}" for each in counts["versions"]),
            ]
    if status["references"]["total"]:
        lines.append(line(status["references"], "reference optima"))
    return "\n".join(lines)
