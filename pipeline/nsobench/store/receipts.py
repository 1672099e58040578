"""Receipts say from what a dataset, a set of figures or tables, or the report was made, and of what files."""

import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from nsobench.store.files import Output
from nsobench.study.digests import file_digest


class Receipt:
    def __init__(self, output: Output, stage: str, name: str) -> None:
        self._output = output
        self._path = output.state / stage / f"{name}.json"
        self._content: dict[str, Any] = {"digest": "", "files": {}, "notes": {}}
        with suppress(OSError, ValueError):
            self._content = json.loads(self._path.read_bytes())

    @property
    def notes(self) -> dict[str, Any]:
        return self._content["notes"]

    @property
    def files(self) -> list[Path]:
        return [self._output.root / name for name in self._content["files"]]

    def _name(self, path: Path) -> str:
        return str(path.relative_to(self._output.root))

    def _is_untouched(self, path: Path) -> bool:
        status = path.stat()
        return self._content["files"].get(self._name(path), [])[:2] == [status.st_size, status.st_mtime_ns]

    def is_intact(self, path: Path) -> bool:
        try:
            return self._is_untouched(path) or self._content["files"][self._name(path)][2] == file_digest(
                path
            )
        except (OSError, KeyError):
            return False

    def covers(self, digest: str) -> bool:
        return self._content["digest"] == digest and all(map(self.is_intact, self.files))

    def issue(self, digest: str, files: Iterable[Path], notes: dict[str, Any] | None = None) -> None:
        def describe(path: Path) -> list[Any]:
            if self._is_untouched(path):
                return self._content["files"][self._name(path)]
            status = path.stat()
            return [status.st_size, status.st_mtime_ns, file_digest(path)]

        self._content = {
            "digest": digest,
            "files": {self._name(p): describe(p) for p in files},
            "notes": notes or {},
        }
        self._output.write(self._path, json.dumps(self._content).encode())

    def withdraw(self) -> None:
        self._path.unlink(missing_ok=True)


def shown_keys(output: Output) -> set[str]:
    """The results that the datasets hold."""
    names = (path.stem for path in (output.state / "datasets").glob("*.json"))
    return {key for name in names for key in Receipt(output, "datasets", name).notes.get("keys", [])}
