"""Units of work and their content keys."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NamedTuple

from nsobench.core.oracle import Budget
from nsobench.core.registry import Entry
from nsobench.formats.text import missing_file
from nsobench.study.code import digest, entry_digest, file_digest, module_digest

RUNTIME = "nsobench.execution.compute"


@cache
def _content(path: Path, state: tuple[int, ...]) -> str:
    return file_digest(path)


def content_of(path: Path) -> str:
    if not path.is_file():
        raise missing_file(path)
    status = path.stat()
    return _content(path, (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns))


@dataclass(frozen=True)
class Variant:
    """A solver or problem with every option settled, and digests of its three sources of change."""

    name: str
    options: dict[str, Any]
    parameters: str
    code: str
    files: tuple[tuple[Path, str], ...]  # each with its content's digest

    @cached_property
    def data(self) -> str:
        return digest([content for _, content in self.files])

    @classmethod
    def of(cls, entry: Entry, options: Mapping[str, Any]) -> "Variant":
        files = list(entry.files)

        def keyed(value: Any, is_path: bool) -> Any:
            """A file counts by its content, wherever it lies."""
            if isinstance(value, str | Path) and (is_path or os.path.isfile(value)):
                files.append(Path(value))
                return "<file>"
            if isinstance(value, dict):
                return {key: keyed(value[key], False) for key in sorted(value)}
            if isinstance(value, list | tuple):
                return [keyed(item, False) for item in value]
            if isinstance(value, float) and value.is_integer():
                return int(value)
            # Any other object is a default, which the code's digest covers.
            return value if isinstance(value, str | int | float | None) else None

        parameters = {name: keyed(options[name], entry.options[name].is_path) for name in sorted(options)}
        given = {name: value for name, value in options.items() if value is not entry.options[name].default}
        contents = tuple((path, content_of(path)) for path in files)
        return cls(entry.name, given, digest(entry.name, parameters), entry_digest(entry), contents)

    def all_options(self, entry: Entry) -> dict[str, Any]:
        """Defaults stay with their function, because they may be objects that cannot be sent."""
        return {name: self.options.get(name, option.default) for name, option in entry.options.items()}


class Origin(NamedTuple):
    """The parts of a key, kept apart so that a stale cell can say what changed."""

    parameters: str
    data: str
    problem_code: str
    solver_code: str
    runtime_code: str


@dataclass(frozen=True, eq=False)
class Cell:
    """One run. Without a solver, it is the reference optimum of an instance."""

    problem: Variant
    seed: int
    solver: Variant | None = None
    mu: float = 0.0
    budget: Budget | None = None
    reference: str = ""  # the module that computes it
    cost: float = 0.0  # a guess in seconds, which only orders the work

    @cached_property
    def origin(self) -> Origin:
        problem, solver = self.problem, self.solver
        parameters = (
            f"{problem.parameters}{solver and solver.parameters}{self.mu!r} {self.seed} {self.budget}"
        )
        return Origin(
            _short(parameters),
            _short(f"{problem.data}{solver and solver.data}"),
            problem.code[:16],
            (solver.code if solver else module_digest(self.reference))[:16],
            module_digest(RUNTIME)[:16],
        )

    @cached_property
    def key(self) -> str:
        return hashlib.sha256("".join(self.origin).encode()).hexdigest()[:32]


def _short(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:24]
