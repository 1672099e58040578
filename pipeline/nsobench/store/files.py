"""Where things lie in an output folder, and writing them so that a crash leaves old or new, never half."""

import os
import shutil
import uuid
from dataclasses import dataclass
from pathlib import Path

from nsobench.core.errors import InputError

FORMAT = 2
_READABLE = (1, 2)
FIGURE_FORMATS, TABLE_FORMATS = ("png", "pdf"), ("csv", "md", "tex")


def check_format(found: object, place: Path) -> None:
    if found not in _READABLE:
        raise InputError(
            f"{place} has store format {found}, but this nsobench reads up to {FORMAT}; upgrade nsobench"
        )


@dataclass(frozen=True)
class Output:
    root: Path

    @property
    def cells(self) -> Path:
        return self.root / "cells"

    @property
    def state(self) -> Path:
        """Caches and scratch space. Deleting it loses nothing."""
        return self.root / ".state"

    @property
    def staged(self) -> Path:
        """Datasets that are built, but not yet in their place."""
        return self.state / "staged"

    @property
    def report(self) -> Path:
        return self.root / "report" / "index.html"

    @property
    def report_assets(self) -> Path:
        """All that the page loads, so that its folder works wherever it is copied."""
        return self.report.with_name("nsobench_assets")

    @property
    def experiments(self) -> Path:
        """The names in the study that ran here last."""
        return self.state / "experiments.json"

    def cell(self, key: str) -> Path:
        return self.cells / key[:2] / f"{key}.zarr.zip"

    def dataset(self, experiment: str) -> Path:
        return self.root / "datasets" / f"{experiment}.zarr"

    def figure(self, experiment: str, name: str) -> list[Path]:
        return [self.root / "figures" / experiment / f"{name}.{suffix}" for suffix in FIGURE_FORMATS]

    def table(self, experiment: str, name: str) -> list[Path]:
        return [self.root / "tables" / experiment / f"{name}.{suffix}" for suffix in TABLE_FORMATS]

    @property
    def claims(self) -> list[Path]:
        return [self.report.with_name(f"claims.{suffix}") for suffix in TABLE_FORMATS]

    def scratch(self) -> Path:
        """An unused path on the same file system, so that renaming from it is atomic."""
        return self.state / "scratch" / uuid.uuid4().hex

    def write(self, path: Path, content: bytes) -> None:
        temporary = self.scratch()
        try:
            write_synced(temporary, content)
            path.parent.mkdir(parents=True, exist_ok=True)
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)

    def publish(self, built: Path, path: Path) -> None:
        """Put a finished folder in its place."""
        old = self.scratch()
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists():
            path.rename(old)
        built.rename(path)
        shutil.rmtree(old, ignore_errors=True)

    def clear_scratch(self) -> None:
        for folder in (self.state / "scratch", self.staged):
            shutil.rmtree(folder, ignore_errors=True)
        (self.state / "scratch").mkdir(exist_ok=True)


def write_synced(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
