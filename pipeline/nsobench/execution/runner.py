"""The process that computes a worker's cells.

It is apart from the Dask worker, so that a cell that hangs, crashes or holds the GIL takes nothing else
with it, and so that every run imports users' code afresh.
"""

import ctypes
import faulthandler
import os
import signal
import socket
import sys
import threading
import time
import traceback
from multiprocessing.connection import Connection

from nsobench.core import registry
from nsobench.core.errors import InputError
from nsobench.core.registry import Registry
from nsobench.core.trace import Recorder
from nsobench.execution.compute import Configured, run_cell, run_reference
from nsobench.execution.protocol import RUNNER, Context, RunFailure
from nsobench.execution.records import Outcome, commit, error_record
from nsobench.store.files import Output
from nsobench.study.cells import Cell, Variant, content_of
from nsobench.study.code import entry_digest, module_digest
from nsobench.study.plugins import load_plugins

_PR_SET_PDEATHSIG = 1


def _die_with_parent() -> None:
    parent = os.getppid()
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        return

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _differs(what: str) -> RunFailure:
    return RunFailure(
        f"refused the worker on {socket.gethostname()}: its {what} differs from what this run planned with. "
        "Give workers the same installation and files, and do not edit them during a run"
    )


def _prepare(context: Context) -> None:
    if not (context.output / ".state" / "scratch").is_dir():
        raise RunFailure(
            f"the worker on {socket.gethostname()} cannot see {context.output}; it must be shared"
        )
    os.chdir(context.folder)
    if module_digest(RUNNER) != context.code:
        raise _differs("nsobench code")
    sys.path += [path for path in context.import_paths if path not in sys.path]
    load_plugins(context.plugins)


def _configure(table: Registry, planned: Variant) -> Configured:
    entry = table[planned.name]
    if entry_digest(entry) != planned.code:
        raise _differs(f"code of the {entry.kind} {entry.name!r}")
    for path, content in planned.files:
        if content_of(path) != content:
            raise _differs(f"data file {path}")
    return entry, planned.all_options(entry)


def _compute(cell: Cell, output: Output, spool: int) -> Outcome:
    problem = _configure(registry.problem, cell.problem)
    solver = cell.solver and _configure(registry.solver, cell.solver)
    if cell.reference and module_digest(cell.reference)[:16] != cell.origin.solver_code:
        raise _differs("reference code")
    recorder = Recorder(spool)
    wall, cpu = time.monotonic(), time.process_time()
    try:
        if solver and cell.budget:
            summary, arrays = run_cell(problem, solver, cell.seed, cell.mu, cell.budget, recorder)
        else:
            summary, arrays = run_reference(cell.reference, cell.seed, problem[1])
    except BaseException:  # also sys.exit() in a plug-in
        summary, arrays = error_record(traceback.format_exc(), recorder.trace())
    summary |= {"wall_seconds": time.monotonic() - wall, "cpu_seconds": time.process_time() - cpu}
    return commit(output, cell, (summary, arrays))


def main(channel: int, spool: int, log: int) -> None:
    # Ctrl-C reaches every process of the terminal, but only the coordinator acts on it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _die_with_parent()
    faulthandler.enable(log)
    faulthandler.register(signal.SIGUSR1, log)
    for descriptor in (channel, spool, log):
        os.set_inheritable(descriptor, False)
    connection = Connection(channel)
    try:
        context = connection.recv()
        _prepare(context)
        connection.send(None)
        while True:
            connection.send(_compute(connection.recv(), Output(context.output), spool))
    except (EOFError, ConnectionError):
        return
    except (RunFailure, OSError) as error:
        connection.send(error)
    except InputError as error:
        connection.send(RunFailure(f"the worker on {socket.gethostname()} cannot run this study: {error}"))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
