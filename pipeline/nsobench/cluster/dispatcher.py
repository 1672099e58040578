"""Feeding the cells of all experiments to one cluster, the longest first.

Only as many tasks are out as there are workers. So the order is ours, a huge grid costs the scheduler
nothing, and the counts shown are exact.
"""

import queue
import threading
import time
import uuid
from collections import deque
from collections.abc import Iterable
from functools import partial
from typing import Any

from distributed import CancelledError, Future, KilledWorker
from distributed.client import ClosedClientError

from nsobench.cluster.pools import ExternalPool, LocalPool, Pool
from nsobench.cluster.progress import Forecast, ProgressLine, duration
from nsobench.execution.protocol import Context, RunFailure
from nsobench.execution.records import Outcome, commit, error_record
from nsobench.execution.supervisor import run_batch
from nsobench.store.files import Output
from nsobench.store.inventory import Inventory
from nsobench.store.seal import failure_key
from nsobench.study.cells import Cell
from nsobench.study.model import Cluster

# Quick cells travel together, because a task costs Dask several milliseconds.
_BATCH_SECONDS, _BATCH_CELLS, _OVERHEAD_SECONDS = 0.3, 50, 0.004
_TEND_SECONDS = 0.5


def _kind(cell: Cell) -> tuple[Any, ...]:
    return cell.problem.name, cell.solver and cell.solver.name, cell.cost


class Dispatcher(threading.Thread):
    def __init__(
        self, cells: Iterable[Cell], inventory: Inventory, context: Context, cluster: Cluster, cores: int
    ) -> None:
        super().__init__(daemon=True)
        # Reference optima go first: every figure needs them, and their cost is hard to guess.
        self._pending = deque(sorted(cells, key=lambda cell: (cell.solver is not None, -cell.cost)))
        self._inventory, self._context, self._cluster, self._cores = inventory, context, cluster, cores
        self._unfinished = {cell.key for cell in self._pending}
        self._total = sum(cell.solver is not None for cell in self._pending)
        self._running: dict[Future, list[Cell]] = {}
        self._finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
        self._seconds: dict[tuple[Any, ...], float] = {}  # the slowest lately, of each kind
        self._alone: set[str] = set()
        self._changed = threading.Condition()
        self._stopping = self._over = self._held = False
        self._forecast = Forecast((_kind(cell), cell.cost) for cell in self._pending)
        self._done = self._failed = self._slots = 0
        self.errors: dict[str, str] = {}  # by key
        self.failure: BaseException | None = None

    def wait_for(self, keys: Iterable[str]) -> None:
        """Returns early if the run cannot go on."""
        with self._changed:
            for key in keys:
                while self._held or (key in self._unfinished and not self._over):
                    self._changed.wait()

    def hold(self) -> None:
        """Keep every waiting job waiting, so that nothing new begins while the process ends."""
        self._held = True

    def stop(self) -> None:
        self._stopping = True
        self.join(60)

    def run(self) -> None:
        try:
            with self._pool() as pool:
                pool.start(len(self._pending))
                self._feed(pool)
        except BaseException as error:
            # Dask reports a lost connection as an OSError without a number, or by closing its client.
            lost = isinstance(error, ConnectionError | ClosedClientError) or (
                isinstance(error, OSError) and not error.errno
            )
            self.failure = (
                RunFailure(f"the connection to the Dask cluster was lost: {error}") if lost else error
            )
        with self._changed:
            self._over = True
            self._changed.notify_all()

    def _pool(self) -> Pool:
        kind: type[Pool] = LocalPool if self._cluster.kind == "local" else ExternalPool
        if self._cluster.kind == "slurm":
            from nsobench.cluster.slurm import SlurmPool

            kind = SlurmPool
        return kind(self._cluster, self._context, self._cores)

    def _feed(self, pool: Pool) -> None:
        line, tended = ProgressLine(), 0.0
        while self._unfinished and not self._stopping:
            if time.monotonic() > tended + _TEND_SECONDS:
                self._slots, tended = pool.tend(len(self._pending) + len(self._running)), time.monotonic()
            while self._pending and len(self._running) < self._slots:
                self._submit(pool, self._next_batch())
            if line.is_due:
                line.show(self._describe(pool.note))
            try:
                self._collect(self._finished.get(timeout=0.2))
            except queue.Empty:
                continue
        line.show(self._describe("") + f", in {duration(line.elapsed)}", last=True)

    def _next_batch(self) -> list[Cell]:
        batch = [self._pending.popleft()]
        kind = _kind(batch[0])
        seconds = self._seconds.get(kind, _BATCH_SECONDS) + _OVERHEAD_SECONDS
        size = min(_BATCH_SECONDS / seconds, _BATCH_CELLS, len(self._pending) / (2 * self._slots))
        while len(batch) + 1 <= size and _kind(self._pending[0]) == kind and batch[0].key not in self._alone:
            batch.append(self._pending.popleft())
        return batch

    def _submit(self, pool: Pool, batch: list[Cell]) -> None:
        task = partial(run_batch, self._context, batch)  # one opaque argument, which Dask does not traverse
        future = pool.client.submit(task, key=f"cells-{uuid.uuid4().hex}", pure=False)
        self._running[future] = batch
        future.add_done_callback(self._finished.put)

    def _collect(self, future: Future) -> None:
        batch = self._running.pop(future)
        try:
            outcomes: list[Outcome] = future.result()
        except KilledWorker as error:
            if len(batch) > 1:  # find the culprit
                self._alone |= {cell.key for cell in batch}
                self._pending.extendleft(reversed(batch))
                return
            lost = error.allowed_failures + 1
            message = f"The cell lost its worker {lost} times; it may need more memory or a longer walltime."
            outcomes = [commit(Output(self._context.output), batch[0], error_record(message))]
        except (RunFailure, OSError):
            raise
        except CancelledError as error:
            raise ConnectionError(error) from None
        except Exception as error:
            advice = "the scheduler and its workers need this same installation of nsobench"
            raise RunFailure(f"the cluster could not run a task ({error!r:.300}); {advice}") from None
        kind = _kind(batch[0])
        self._seconds[kind] = max(self._seconds.get(kind, 0) / 2, *(outcome.seconds for outcome in outcomes))
        for cell, outcome in zip(batch, outcomes, strict=True):
            self._record(cell, outcome)
        with self._changed:
            self._unfinished -= {cell.key for cell in batch}
            self._changed.notify_all()

    def _record(self, cell: Cell, outcome: Outcome) -> None:
        self._inventory.forget(failure_key(cell.origin))
        self._inventory.add(outcome.seal)
        self._forecast.finish(_kind(cell), outcome.seconds + _OVERHEAD_SECONDS)
        if outcome.seal.failed:
            self.errors[cell.key] = outcome.error
        if cell.solver:
            self._failed += outcome.seal.failed
            self._done += not outcome.seal.failed

    def _describe(self, note: str) -> str:
        text = f"cells: {self._done}/{self._total} done, {len(self._running)} running, {self._failed} failed"
        if self._unfinished and not self._stopping:
            left = duration(self._forecast.seconds() / max(self._slots, 1))
            text += f", about {left} left" if self._done + self._failed else ", time left not yet known"
        return f"{text}; {note}" if note else text
