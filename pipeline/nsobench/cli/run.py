"""`nsobench run`: the workflow, from an installed package."""

import json
import os
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).parents[1]


def become_snakemake(file: str, cores: int | None, config: dict[str, Any], *flags: str) -> None:
    """Become Snakemake, so that signals reach it directly."""
    shipped = _PACKAGE / "_workflow" / "Snakefile"
    snakefile = shipped if shipped.exists() else _PACKAGE.parents[1] / "Snakefile"
    # Snakemake reads each value as YAML or Python, so text goes to it encoded.
    request = json.dumps({"study": file, **config}).encode().hex()
    command = [
        sys.executable,
        "-P",
        "-m",
        "snakemake",
        "--snakefile",
        str(snakefile),
        "--cores",
        str(cores or "all"),
    ]
    os.execv(sys.executable, [*command, *flags, "--quiet", "all", "--config", f"request=x{request}"])


def main(arguments: Namespace) -> None:
    become_snakemake(
        arguments.file, arguments.cores, {"force": arguments.force}, *["--dry-run"] * arguments.dry_run
    )
