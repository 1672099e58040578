"""Which cells an output folder holds. A cell is read again only when its file has changed."""

import json
import os
import threading
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from nsobench.store.cell_file import Seal, read_seal
from nsobench.store.files import FORMAT, Output, check_format
from nsobench.study.cells import Cell, Origin

_SUFFIX = ".zarr.zip"
_CHANGES = {
    "data": "data file changed",
    "problem_code": "problem code changed",
    "solver_code": "solver code changed",
    "runtime_code": "oracle code changed",
}


def _state(path: Path | os.DirEntry[str]) -> str:
    # The time of the last change of status cannot be set back, as that of modification can.
    status = path.stat()
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


class Inventory:
    def __init__(self, output: Output) -> None:
        self._output = output
        self._path = output.state / "inventory.json"
        self._lock = threading.Lock()
        with suppress(FileNotFoundError, NotADirectoryError, json.JSONDecodeError):
            check_format(json.loads(self._marker.read_bytes()).get("nsobench_format"), output.root)
        self._known: dict[str, list] = {}
        with suppress(OSError, ValueError):
            self._known = json.loads(self._path.read_bytes())
        self.seals: dict[str, Seal] = {}
        self.damaged: set[str] = set()
        self._states: dict[str, str] = {}
        for file in self._files():
            key = file.name.removesuffix(_SUFFIX)
            with suppress(FileNotFoundError):
                state, known = _state(file), self._known.get(key)
                if seal := Seal(*known[1:]) if known and known[0] == state else read_seal(Path(file)):
                    self.seals[key], self._states[key] = seal, state
                else:
                    self.damaged.add(key)

    @property
    def _marker(self) -> Path:
        return self._output.cells / "format.json"

    def _files(self) -> Iterator[os.DirEntry[str]]:
        for folder in self._output.cells.glob("??"):
            yield from (file for file in os.scandir(folder) if file.name.endswith(_SUFFIX))

    def add(self, key: str, seal: Seal) -> None:
        with self._lock:
            self.seals[key] = seal
            # A network file system may not show a worker's file yet; the next run then checks it anew.
            with suppress(OSError):
                self._states[key] = _state(self._output.cell(key))

    def forget(self, key: str) -> None:
        with self._lock:
            self.seals.pop(key, None)

    def _entries(self) -> dict[str, list]:
        return {key: [self._states.get(key, ""), *seal] for key, seal in self.seals.items()}

    @property
    def is_unsaved(self) -> bool:
        return self._entries() != self._known

    def save(self) -> None:
        with self._lock:
            known = self._entries()
            if not self._marker.exists():
                self._output.write(self._marker, json.dumps({"nsobench_format": FORMAT}).encode())
            if known != self._known:
                self._output.write(self._path, json.dumps(known).encode())
                self._known = known

    @cached_property
    def _by_parameters(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for seal in self.seals.values():
            found.setdefault(seal.origin.partition(".")[0], []).append(seal.origin)
        return found

    def why_stale(self, cell: Cell) -> str | None:
        if seal := self.seals.get(cell.key):
            return "failed last time" if seal.failed else None
        if cell.key in self.damaged:
            return "damaged"
        if cell.key in self._known:
            return "deleted"
        origin = cell.origin
        differences = [
            [
                _CHANGES[part]
                for part, a, b in zip(Origin._fields, origin, other.split("."), strict=False)
                if a != b
            ]
            for other in self._by_parameters.get(origin.parameters, [])
        ]
        differences.sort(key=len)
        return ", ".join(differences[0]) if differences else "new"
