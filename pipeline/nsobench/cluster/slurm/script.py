"""A worker's job script."""

import math
import shlex

from nsobench.execution.protocol import ONE_THREAD
from nsobench.study.cluster_settings import Cluster


def job_script(settings: Cluster, name: str, command: list[str]) -> str:
    """The user's directives come last, and so overrule ours."""
    options = {
        "job-name": name,
        "partition": settings.queue,
        "account": settings.account,
        "ntasks": 1,
        "cpus-per-task": settings.workers_per_job,
        "mem": settings.job_memory and _size(settings.job_memory),
        "time": settings.walltime,
    }
    directives = [
        *(f"--{option}={value}" for option, value in options.items() if value),
        *settings.directives,
    ]
    lines = [
        "#!/usr/bin/env bash",
        *(f"#SBATCH {directive}" for directive in directives),
        *settings.prologue,
        "export " + " ".join(f"{variable}={value}" for variable, value in ONE_THREAD.items()),
        # Without exec, the signal that ends the script can orphan the worker.
        f"exec {shlex.join(command)}",
    ]
    return "\n".join(lines) + "\n"


def _size(memory: int) -> str:
    """Rounded up, since SLURM's units are binary."""
    return f"{math.ceil(memory / 2**30)}G" if memory >= 2**30 else f"{math.ceil(memory / 2**20)}M"
