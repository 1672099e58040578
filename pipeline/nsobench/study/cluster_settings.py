"""The study file's `cluster`."""

import math
import os
import re
import shlex
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from nsobench.core.memory import machine_memory
from nsobench.study.fields import Count, Line, Real, Section, Several

_LISTENING = ("kind", "interface", "host", "wait_seconds")
_KEYS = {
    "local": {"kind"},
    "external": {"kind", "address", "tls_ca_file", "tls_cert", "tls_key", "wait_seconds"},
    "allocation": {*_LISTENING},
    "slurm": {
        *_LISTENING,
        "queue",
        "account",
        "memory",
        "walltime",
        "max_jobs",
        "workers_per_job",
        "directives",
        "prologue",
    },
}
_MEMORY = r"^(\d+(?:\.\d+)?) ?([MGT])(i?)B?$"
_DEFAULT_WORKER_MEMORY = 4 * 10**9
# SLURM refuses a job that asks for memory in two ways.
_MEMORY_OPTIONS = ("--mem", "--mem-per-cpu", "--mem-per-gpu")
_MEMORY_VARIABLES = ("SBATCH_MEM_PER_CPU", "SBATCH_MEM_PER_GPU")


def _splits(directive: str) -> str:
    shlex.split(directive, comments=True)  # an open quote raises ValueError
    return directive


Word = Annotated[str, Field(pattern=r"^[\w.,:@+-]+$")]
_NoneAsWord = BeforeValidator(lambda value: None if value == "none" else value)


class Cluster(Section):
    kind: Literal["local", "slurm", "allocation", "external"] = "local"
    queue: Word | None = None
    account: Word | None = None
    memory: Annotated[Annotated[str, Field(pattern=_MEMORY)] | None, _NoneAsWord] = None
    walltime: Annotated[Annotated[str, Field(pattern=r"^(\d+-)?\d+(:\d+){0,2}$")] | None, _NoneAsWord] = (
        "04:00:00"
    )
    max_jobs: Count = 8
    workers_per_job: Count = 1
    interface: Word | None = None
    host: Word | None = None
    directives: Several[Annotated[Line, AfterValidator(_splits)]] = []
    prologue: Several[Line] = []
    address: Line | None = None
    tls_ca_file: Path | None = None
    tls_cert: Path | None = None
    tls_key: Path | None = None
    wait_seconds: Annotated[Real, Field(gt=0)] = 60

    @model_validator(mode="after")
    def _keys_fit_kind(self) -> "Cluster":
        if strays := self.model_fields_set - _KEYS[self.kind]:
            raise ValueError(f"{min(strays)} does not apply to a cluster of kind {self.kind}")
        if self.kind == "external" and not self.address:
            raise ValueError("an external cluster needs the address of its scheduler")
        if self.interface and self.host:
            raise ValueError("give interface or host, not both")
        return self

    def directive(self, *names: str) -> str | None:
        """The value that the directives give the option of sbatch with these spellings."""
        words = [word for line in self.directives for word in shlex.split(line, comments=True)]
        value = None
        for word, following in zip(words, [*words[1:], ""], strict=False):
            for name in names:
                joined = f"{name}=" if name.startswith("--") else name
                if word == name:
                    value = following
                elif word.startswith(joined):
                    value = word.removeprefix(joined)
        return value

    @property
    def job_memory(self) -> int | None:
        """The bytes to ask for with --mem. None if it is not to be sent."""
        if self.directive(*_MEMORY_OPTIONS) is not None or any(map(os.environ.get, _MEMORY_VARIABLES)):
            return None
        if "memory" not in self.model_fields_set:
            return _DEFAULT_WORKER_MEMORY * self.workers_per_job
        match = re.match(_MEMORY, self.memory or "")
        return match and int(float(match[1]) * (1024 if match[3] else 1000) ** ("MGT".index(match[2]) + 2))

    @property
    def worker_memory(self) -> float:
        """Infinite where only the workers can tell."""
        if self.kind != "slurm":
            return machine_memory() if self.kind == "local" else math.inf
        cpus = self.directive("--cpus-per-task", "-c") or ""
        per_cpu = _slurm_bytes(self.directive("--mem-per-cpu"))
        by_cpus = per_cpu * (int(cpus) if cpus.isdigit() else self.workers_per_job)
        return (
            self.job_memory or _slurm_bytes(self.directive("--mem")) or by_cpus or math.inf
        ) / self.workers_per_job


def _slurm_bytes(size: str | None) -> int:
    """0, as to SLURM, sets no limit."""
    match = re.fullmatch(r"(\d+)([KMGT]?)B?", (size or "").upper())
    return int(match[1]) * 1024 ** ("KMGT".index(match[2] or "M") + 1) if match else 0
