"""Workers as SLURM jobs: one worker a job, as many as there are cells to run, up to max_jobs.

The jobs are dask-jobqueue's. They are tended here and not by `adapt()`, which sizes by task durations that
it cannot know, only logs a rejected submission, and waits for ever for a job that never connects.
"""

import asyncio
import shlex
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from dask_jobqueue.slurm import SLURMJob
from distributed.utils import get_ip_interface

from nsobench.cluster.pools import LOOPBACK_HTTP, Pool
from nsobench.execution.protocol import ONE_THREAD, RunFailure

_FAILED_STARTS = 3
# Reasons for which a pending job will never start.
_HOPELESS = (
    "PartitionTimeLimit",
    "PartitionConfig",
    "PartitionNodeLimit",
    "InvalidAccount",
    "InvalidQOS",
    "PerJob",
)


@dataclass
class _Job:
    id: str
    connected: bool = False
    running_since: float | None = None


class SlurmPool(Pool):
    def start(self, demand: int) -> None:
        if not shutil.which("sbatch"):
            raise RunFailure("the study asks for a SLURM cluster, but sbatch is not on the PATH")
        self._jobs: dict[str, _Job] = {}  # by worker name
        self._submitted = self._failed_starts = 0
        self._limit = self.settings.max_jobs
        self._next_poll, self._poll_interval = 0.0, 1.0
        self._logs = self.context.output / "logs"
        self._logs.mkdir(exist_ok=True)
        try:
            interface = self.settings.interface
            host = (
                get_ip_interface(interface)
                if interface
                else socket.gethostbyname(self.settings.host or socket.gethostname())
            )
            cluster = self._start_scheduler(host, threads=0)
        except (OSError, ValueError, RuntimeError) as error:
            raise RunFailure(
                f"cannot listen for workers: {error}; check the cluster's interface or host"
            ) from None
        self._address = cluster.scheduler_address
        # Told nothing, a worker's TLS port listens on every interface of its node.
        self._network = (
            ["--interface", interface] if interface else ["--host", host] * host.startswith("127.")
        )
        self._tls = self._share_keys(cluster.security.get_tls_config_for_role("worker"))
        # Only this run's jobs bear the name, so one whose id was never learnt is cancelled too.
        self._name = f"nsobench-{self.context.run[:12]}"
        self.callback(_slurm, "scancel", f"--name={self._name}")

    def _share_keys(self, keys: dict[str, str]) -> list[str]:
        """In a folder that only this user can enter, and that the next run clears if this one is killed."""
        folder = self.enter_context(
            tempfile.TemporaryDirectory(dir=self.context.output / ".state" / "scratch")
        )
        arguments = []
        for name in ("ca_file", "cert", "key"):
            path = Path(folder, f"{name}.pem")
            path.touch(mode=0o600)
            path.write_text(keys[name])
            arguments += [f"--tls-{name.replace('_', '-')}", shlex.quote(str(path))]
        return arguments

    def tend(self, demand: int) -> int:
        workers = self.client.scheduler_info(n_workers=-1)["workers"]
        addresses = {worker["name"]: address for address, worker in workers.items()}
        for name, job in list(self._jobs.items()):
            if name in addresses and not job.connected:
                job.connected, self._failed_starts = True, 0
            elif job.connected and name not in addresses:  # cancelled, or out of walltime
                self._cancel(name)
        if time.monotonic() >= self._next_poll:
            self._poll_queue()

        wanted = min(demand, self._limit)
        while len(self._jobs) < min(wanted, self._limit):
            self._submit()
        if len(self._jobs) > wanted:
            busy = {address for address, tasks in self.client.processing().items() if tasks}
            idle = [name for name in self._jobs if addresses.get(name) not in busy]
            for name in sorted(idle, key=addresses.__contains__)[: len(self._jobs) - wanted]:
                if name in addresses:
                    self.client.retire_workers([addresses[name]])
                self._cancel(name)
        return sum(job.connected for job in self._jobs.values())

    def _cancel(self, name: str) -> None:
        _slurm("scancel", self._jobs.pop(name).id)

    def _submit(self) -> None:
        s = self.settings
        self._submitted += 1
        name = f"worker-{self._submitted}"
        job = SLURMJob(
            self._address,
            name=name,
            job_name=self._name,
            cores=1,
            processes=1,
            nanny=False,
            # Without exec, the signal that ends the script can orphan the worker.
            python=f"exec {shlex.quote(sys.executable)} -P",
            memory=s.memory,
            queue=s.queue,
            account=s.account,
            walltime=s.walltime,
            death_timeout=round(s.wait_seconds) + 1,
            protocol="tls",
            job_extra_directives=list(s.directives),
            job_script_prologue=[
                *s.prologue,
                "export " + " ".join(f"{k}={v}" for k, v in ONE_THREAD.items()),
            ],
            worker_extra_args=[
                *self._tls,
                *self._network,
                "--no-dashboard",
                "--dashboard-address",
                LOOPBACK_HTTP,
            ],
        )
        # On the command line, the folder's name needs no quoting for the script's header.
        log = str(self._logs).replace("%", "%%") + "/slurm-%j.log"
        job.submit_command = shlex.join(["sbatch", f"--output={log}"])
        try:
            asyncio.run(job.start())
        except (RuntimeError, ValueError) as error:
            if not self._jobs:
                raise RunFailure(
                    f"SLURM rejected the job: {str(error).rpartition('stderr:')[2].strip()}"
                ) from None
            self._limit = len(self._jobs)  # most likely a limit on submitted jobs
            return
        self._jobs[name] = _Job(job.job_id)
        self._next_poll, self._poll_interval = time.monotonic() + 1, 1.0

    def _poll_queue(self) -> None:
        """Only jobs that have not connected need asking about, and ever less often."""
        now = time.monotonic()
        self._next_poll, self._poll_interval = now + self._poll_interval, min(1.3 * self._poll_interval, 30)
        waiting = {name: job for name, job in self._jobs.items() if not job.connected}
        self.note = ""
        if not waiting:
            return
        listing = _slurm("squeue", "--noheader", f"--name={self._name}", "--format=%i %T %r")
        if listing is None:
            self.note = "SLURM does not answer"
            return
        states = {words[0]: words[1:] for line in listing.splitlines() if (words := line.split(maxsplit=2))}
        for name, job in waiting.items():
            state, reason = states.get(job.id, ("ENDED", ""))
            if state in ("PENDING", "CONFIGURING"):
                if any(word in reason for word in _HOPELESS):
                    raise RunFailure(
                        f"SLURM will never start job {job.id} ({reason}); check the cluster settings"
                    )
                self.note = f"SLURM job {job.id} is pending ({reason})"
                continue
            job.running_since = job.running_since or now
            silent = now - job.running_since > self.settings.wait_seconds
            if state != "RUNNING" or silent:
                self._cancel(name)
                self._count_failure(job, _FAILED_STARTS if silent else 1)

    def _count_failure(self, job: _Job, weight: int) -> None:
        log = self._logs / f"slurm-{job.id}.log"
        self._failed_starts += weight
        if self._failed_starts >= _FAILED_STARTS and not any(
            other.connected for other in self._jobs.values()
        ):
            tail = (
                "\n".join(log.read_text(errors="replace").splitlines()[-8:]) if log.exists() else "(no log)"
            )
            raise RunFailure(
                f"SLURM workers never connected to {self._address}. Check the cluster's interface, "
                f"prologue and wait_seconds. The end of {log}:\n{tail}"
            )


def _slurm(*command: str) -> str | None:
    """None if the controller is away, which a long run must survive."""
    try:
        # In its own session, so that a second Ctrl-C does not stop scancel.
        return subprocess.run(
            command, capture_output=True, text=True, timeout=60, check=True, start_new_session=True
        ).stdout
    except subprocess.SubprocessError:
        return None
