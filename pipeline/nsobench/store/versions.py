"""The `versions` of a cell's provenance: "numpy 2.4.6, scipy 1.17.1"."""

from collections import defaultdict
from collections.abc import Iterable


def mixed_versions(texts: Iterable[str]) -> list[str]:
    """The libraries that occur in several versions. Cells need not all use the same libraries."""
    versions = defaultdict(set)
    for text in texts:
        for name, _, version in (item.partition(" ") for item in text.split(", ")):
            versions[name].add(version)
    return [f"{name} {' and '.join(sorted(found))}" for name, found in versions.items() if len(found) > 1]
