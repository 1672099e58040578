"""What the planner knows of a stored result without opening its trace."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from nsobench.study.cells import Cell, Origin
from nsobench.study.dependencies import Dependency
from nsobench.study.digests import digest, text_digest
from nsobench.study.plugin_code import shown

Sources = tuple[tuple[str, str], ...]  # names with their digests


class Lineage(NamedTuple):
    """What a result was made from."""

    origin: Origin
    wording: str
    time: float  # in seconds since 1970
    sources: Sources = ()  # the files behind the origin's digests, so that a change can be named
    dependencies: tuple[Dependency, ...] = ()
    outlives_budget: bool = False  # it ended by itself, and never asked how much of its budget was spent
    adopted: bool = False
    format: int = 2

    def key(self, failed: bool) -> str:
        """Results that read different data lie side by side, and a failure replaces no result."""
        if failed:
            return failure_key(self.origin)
        return digest(self.origin.key, self.dependencies) if self.dependencies else self.origin.key

    def to_json(self) -> dict[str, Any]:
        parts = {
            "origin": self.origin._asdict(),
            "sources": dict(self.sources),
            "dependencies": [each._asdict() for each in self.dependencies],
        }
        return self._asdict() | parts

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> "Lineage":
        parts: dict[str, Any] = {
            "origin": Origin(**content["origin"]),
            "sources": tuple(content["sources"].items()),
            "dependencies": tuple(Dependency(**each) for each in content["dependencies"]),
        }
        return cls(**(content | parts))


class Size(NamedTuple):
    seconds: float
    evaluations: int
    components: int


class Seal(NamedTuple):
    key: str
    checksum: str
    failed: bool
    lineage: Lineage
    size: Size

    @classmethod
    def of(cls, checksum: str, lineage: Lineage, attributes: Mapping[str, Any]) -> "Seal":
        lengths = attributes["lengths"]
        size = Size(attributes.get("wall_seconds", 0.0), lengths.get("f", 0), lengths.get("x_final", 0))
        return cls(attributes["key"], checksum, attributes["status"] == "error", lineage, size)


def failure_key(origin: Origin) -> str:
    return text_digest(f"{origin.key} error")


def sources_of(cell: Cell) -> Sources:
    found: dict[str, str] = {}
    for variant in cell.variants:
        found |= {shown(str(file.path)): file.content for file in variant.files}
        # One file may count in part for the problem, and in another part for the solver.
        found |= {name: found.get(name, "") + part for name, part in variant.code.parts.items()}
    return tuple(sorted(found.items()))
