"""The task that Dask workers run: it hands cells to a runner process, and outlives whatever they do to it."""

import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from multiprocessing import Pipe
from typing import IO, Any

from distributed import Reschedule, get_worker

from nsobench.core.trace import salvage, started_at
from nsobench.execution.protocol import RUNNER, Context, RunFailure
from nsobench.execution.records import Outcome, commit, error_record
from nsobench.store.cell_file import read_seal
from nsobench.store.files import Output
from nsobench.study.cells import Cell

ATTEMPTS = 3
# Past max_seconds, a cell gets this long to finish its evaluation. Before its first one it may be compiling.
_GRACE_SECONDS, _SETUP_SECONDS = 5.0, 60.0
ONE_THREAD = {
    f"{library}_THREADS": "1"
    for library in ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "BLIS_NUM", "NUMBA_NUM", "VECLIB_MAXIMUM")
}


# By default glibc returns each freed work array to the kernel, and faulting it back in triples a small cell.
_KEEP_HEAP = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**28)}


class _Hung(Exception):
    pass


def _is_closing() -> bool:
    return get_worker().status.name in ("closing", "closed")


def _anonymous_file() -> IO[bytes]:
    """In memory where possible, so that a full disk cannot fault its mapping."""
    if hasattr(os, "memfd_create"):
        return os.fdopen(os.memfd_create("nsobench"), "r+b")
    return tempfile.TemporaryFile()


class _Runner:
    def __init__(self, context: Context) -> None:
        self.context = context
        self.spool, self._log = _anonymous_file(), _anonymous_file()
        self._connection, theirs = Pipe()
        descriptors = (theirs.fileno(), self.spool.fileno(), self._log.fileno())
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-u", "-m", RUNNER, *map(str, descriptors)],
            stdin=subprocess.DEVNULL,
            pass_fds=descriptors,
            env={**_KEEP_HEAP, **os.environ, **ONE_THREAD, "PYTHONHASHSEED": "0"},
        )
        theirs.close()

    def ask(self, message: Any, max_seconds: float | None = None) -> Any:
        os.ftruncate(self.spool.fileno(), 0)
        asked = time.monotonic()
        self._connection.send(message)
        while not self._connection.poll(0.25):
            if self.process.poll() is not None:  # a child of the cell may still hold the pipe open
                raise EOFError
            if _is_closing():  # else the worker, and with it its job, would linger until the cell ends
                self.stop()
                raise Reschedule
            if max_seconds:
                started = started_at(self.spool.fileno())
                allowed = max_seconds * 1.1 + (_GRACE_SECONDS if started else _SETUP_SECONDS)
                if time.monotonic() > (started or asked) + allowed:
                    raise _Hung
        answer = self._connection.recv()
        if isinstance(answer, Exception):
            self.stop()
            raise answer
        return answer

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()

    def last_words(self) -> str:
        """End the process, and return the stack at which it crashed or stands."""
        if self.process.poll() is None:
            self.process.send_signal(signal.SIGUSR1)
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(0.5)
        self.stop()
        self._log.seek(0)
        return self._log.read().decode(errors="replace")


_runners: dict[int, _Runner] = {}  # by worker thread
_ended: set[str] = set()  # runs


def _runner_for(context: Context) -> _Runner:
    runner = _runners.get(threading.get_ident())
    if runner and runner.context == context and runner.process.poll() is None:
        return runner
    if runner:
        runner.stop()
    runner = _runners[threading.get_ident()] = _Runner(context)
    runner.ask(context)
    return runner


def stop_runners(run: str) -> None:
    """Also ends the tasks of this run, which would otherwise start new runners."""
    _ended.add(run)
    for runner in list(_runners.values()):
        if runner.context.run == run:
            runner.stop()


def run_batch(context: Context, cells: list[tuple[Cell, str | None]]) -> list[Outcome]:
    """Each cell comes with the checksum of the stored result that it replaces, if any."""
    output, outcomes = Output(context.output), []
    for cell, replaced in cells:
        # Dask repeats a whole batch when its worker is lost, but what it had committed stands.
        seal = read_seal(output.cell(cell.key))
        done = seal and not seal.failed and seal.checksum != replaced
        outcomes.append(Outcome(seal) if seal and done else _supervise(context, output, cell))
    return outcomes


def _supervise(context: Context, output: Output, cell: Cell) -> Outcome:
    max_seconds = cell.budget.max_seconds if cell.budget else None
    for _ in range(ATTEMPTS):
        if context.run in _ended:
            raise RunFailure("the run has ended")
        try:
            runner = _runner_for(context)
            return runner.ask(cell, max_seconds)
        except _Hung:
            message = (
                f"{runner.last_words()}\nThe cell hung past max_seconds = {max_seconds:g} and was killed."
            )
            break
        except (EOFError, ConnectionError):
            runner = _runners[threading.get_ident()]
            stack, code = runner.last_words(), runner.process.returncode
            ending = signal.strsignal(-code) if code < 0 else f"exit status {code}"
            message = f"{stack}\nThe cell's process died {ATTEMPTS} times ({ending})."
    return commit(output, cell, error_record(message.strip(), salvage(runner.spool.fileno())))
