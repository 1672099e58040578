"""From an experiment's cells to its dataset."""

import json
import os
import shutil
import warnings
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from nsobench.core.trace import COLUMNS
from nsobench.store.cell_file import CellFile, DamagedCell
from nsobench.store.files import Output
from nsobench.store.inventory import Inventory
from nsobench.store.receipts import Receipt
from nsobench.store.shards import BlockWriter, block_shape, sharded_metadata
from nsobench.store.validity import Standing
from nsobench.study.digests import digest
from nsobench.study.grid import Grid
from nsobench.study.model import DIMENSIONS
from nsobench.study.revisions import text_of_ours

_LONG = {**dict.fromkeys(COLUMNS, "evaluation"), "x_final": "component"}


Standings = Mapping[str, Standing]  # by the cell's key


def _code() -> str:
    return text_of_ours(*(f"store/{name}.py" for name in ("assemble", "chunks", "shards", "variables")))


def dataset_digest(grid: Grid, standings: Standings) -> str:
    contents = []
    for cell in grid.work:
        standing = standings[cell.key]
        contents.append(f"{standing.seal.checksum} {standing.reason}" if standing.seal else cell.key)
    return digest(grid.name, grid.axes, grid.details, grid.experiment.budget, contents, _code())


def assemble(grid: Grid, standings: Standings, inventory: Inventory, output: Output) -> None:
    """Build beside the old dataset, linking those of its shards whose cells are the same, then swap."""
    root = output.scratch()
    root.mkdir()
    try:
        _Assembly(grid, standings, inventory, output, root).run()
    finally:
        shutil.rmtree(root, ignore_errors=True)


class _Assembly:
    def __init__(
        self, grid: Grid, standings: Standings, inventory: Inventory, output: Output, root: Path
    ) -> None:
        self._grid, self._inventory, self._output, self._root = grid, inventory, output, root
        self._standings = standings
        self._place = output.dataset(grid.name)
        self._receipt = Receipt(output, "datasets", grid.name)
        self._shape = tuple(map(len, grid.axes.values()))
        self._summaries: dict[str, dict[str, Any]] = {}
        # The summaries of the cells in each block, kept so that an unchanged block's cells are not opened.
        self._cache = output.state / "summaries" / f"{grid.name}.json"
        self._old_blocks: dict[str, Any] = {}
        with suppress(OSError, ValueError):
            self._old_blocks = json.loads(self._cache.read_bytes())

    def run(self) -> None:
        shape = block_shape(self._shape)
        members: dict[tuple[int, ...], dict[tuple[int, ...], str]] = defaultdict(dict)
        for position, cell in self._grid.cells.items():
            if seal := self._standings[cell.key].seal:
                members[tuple(i // size for i, size in zip(position, shape, strict=True))][position] = (
                    seal.key
                )
        blocks = {}
        for block, keys in members.items():
            contents = [(position, self._inventory.seals[key].checksum) for position, key in keys.items()]
            identity = digest(shape, contents, _code())
            blocks[identity] = self._link(identity) or self._write(block, shape, keys)
            self._summaries |= blocks[identity]["summaries"]
        for cell in self._grid.references.values():
            if seal := self._standings[cell.key].seal:
                self._summaries[seal.key] = self._open(seal.key).summary
        self._write_metadata()

        self._receipt.withdraw()
        self._output.publish(self._root, self._place)
        self._output.write(self._cache, json.dumps(blocks).encode())
        versions = sorted({summary["versions"] for summary in self._summaries.values()} - {""})
        files = [path for path in self._place.rglob("*") if path.is_file()]
        self._receipt.issue(
            dataset_digest(self._grid, self._standings),
            files,
            {"versions": versions, "keys": list(self._summaries)},
        )

    def _open(self, key: str) -> CellFile:
        try:
            return CellFile(self._output.cell(key))
        except DamagedCell:
            self._inventory.forget(key)
            raise

    def _link(self, identity: str) -> dict[str, Any] | None:
        old = self._old_blocks.get(identity)
        if not old or not all(self._receipt.is_intact(self._place / name) for name in old["files"]):
            return None
        for name in old["files"]:
            (self._root / name).parent.mkdir(exist_ok=True)
            try:
                os.link(self._place / name, self._root / name)
            except OSError:  # a file system without hard links
                shutil.copy2(self._place / name, self._root / name)
        return old

    def _write(
        self, block: tuple[int, ...], shape: tuple[int, ...], keys: dict[tuple[int, ...], str]
    ) -> dict[str, Any]:
        summaries = {}
        with BlockWriter(self._root, block, shape) as writer:
            for position, key in keys.items():
                file = self._open(key)
                summaries[key] = file.summary
                for name in _LONG:
                    writer.add(name, position, file.chunks(name))
            return {"files": writer.finish(), "summaries": summaries}

    def _write_metadata(self) -> None:
        import zarr

        from nsobench.store.variables import describe

        lengths = {
            dimension: max([1, *(summary["lengths"].get(name, 0) for summary in self._summaries.values())])
            for name, dimension in (("f", "evaluation"), ("x_final", "component"))
        }
        small = describe(self._grid, self._standings, self._summaries, lengths["evaluation"])
        flat = {"chunk_key_encoding": {"name": "default", "separator": "."}}
        store = zarr.storage.LocalStore(self._root)
        for name, dimension in _LONG.items():
            (self._root / name).mkdir(exist_ok=True)
            metadata = sharded_metadata((*self._shape, lengths[dimension]), (*DIMENSIONS, dimension))
            (self._root / name / "zarr.json").write_text(json.dumps(metadata))
        small.to_zarr(
            store, mode="a", zarr_format=3, consolidated=False, encoding=dict.fromkeys(small.variables, flat)
        )
        # Without it, xarray warns on every open. Zarr warns only its writer that it is an extension.
        warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
        zarr.consolidate_metadata(store)
