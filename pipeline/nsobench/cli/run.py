"""`nsobench run`: the workflow, from an installed package."""

import os
import sys
from argparse import Namespace
from typing import Any, NoReturn

import yaml

from nsobench.workflow.location import snakefile, workflow_folder


def become_snakemake(cores: int | None, config: dict[str, Any], *flags: str) -> NoReturn:
    """In this same process, so that signals reach it directly."""
    # Snakemake reads each value as YAML, in which quoted text stays text if it stands in a list.
    settings = [
        f"{key}={value if isinstance(value, bool) else _quoted(value)}"
        for key, value in config.items()
        if value != []
    ]
    command = [
        sys.executable,
        "-P",
        "-m",
        "snakemake",
        "--snakefile",
        snakefile(),
        "--cores",
        str(cores or "all"),
    ]
    os.execv(sys.executable, [*command, *_profile_flags(), *flags, "--quiet", "all", "--config", *settings])


def _profile_flags() -> list[str]:
    """Ours, spelt out: Snakemake would prefer a profile in the working directory, and announce either."""
    profile = yaml.safe_load((workflow_folder() / "profiles" / "default" / "config.yaml").read_bytes())
    flags = [f"--{key}" if value is True else f"--{key}={value}" for key, value in profile.items()]
    return ["--workflow-profile=none", *flags]


def _quoted(value: object) -> str:
    return yaml.safe_dump(value, default_style='"', default_flow_style=True, width=sys.maxsize).strip()


def main(arguments: Namespace) -> None:
    flags = ["--dry-run"] if arguments.dry_run else []
    config = {"study": [arguments.file], "force": arguments.force}
    if arguments.allocation:
        config["cluster"] = {"kind": "allocation"}
    become_snakemake(arguments.cores, config, *flags)
