"""What the coordinator, the workers and their runners say to each other."""

from dataclasses import dataclass
from pathlib import Path

RUNNER = "nsobench.execution.runner"


@dataclass(frozen=True)
class Context:
    """All that a worker needs to know of a run."""

    run: str
    folder: Path  # the working directory
    output: Path
    plugins: tuple[str, ...]
    import_paths: tuple[str, ...]
    code: str  # the digest of the runner


class RunFailure(Exception):
    """The run cannot go on, through no fault of a cell. The message is for the user."""
