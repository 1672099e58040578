"""One run of a study, as the Snakemake rules see it.

Snakemake cannot see imported code, and deletes a job's outputs before running it. So what is stale is
decided here, by content, and the rules' outputs are only stamps that order the stale stages.
"""

import atexit
import gc
import json
import os
import shutil
import signal
import sys
import threading
import traceback
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from nsobench.core.errors import InputError
from nsobench.execution.protocol import Context, RunFailure, runner_code
from nsobench.store.plan import Plan
from nsobench.store.status import describe_status, status_of
from nsobench.study.fields import as_list
from nsobench.workflow.stages import Stages

if TYPE_CHECKING:
    from nsobench.cluster.dispatcher import Dispatcher

_SHOWN_ERRORS = 5


def say(text: str) -> None:
    print(f"nsobench: {text}", file=sys.stderr, flush=True)


def open_session(workflow: Any, default_study: Path) -> "Session":
    """Read the study that Snakemake was given. It replaces the default one, and is never merged into it."""
    files = [Path(path) for path in workflow.config_settings.configfiles]
    overrides = dict(workflow.config_settings.config)
    # `nsobench run` passes its file past Snakemake's own reader, which takes only plain UTF-8 YAML.
    request = json.loads(bytes.fromhex(overrides.pop("request")[1:])) if "request" in overrides else {}
    files += [Path(request["study"])] if request else []
    force = [*map(str, as_list(overrides.pop("force", []))), *request.get("force", [])]
    try:
        plan = Plan(files or [default_study], overrides, force)
    except (InputError, OSError) as error:
        say(str(error))
        sys.exit(2)
    print(
        describe_status(status_of(plan)),
        file=sys.stdout if workflow.output_settings.dryrun else sys.stderr,
        flush=True,
    )
    if plan.inventory.seals and plan.inventory.is_unsaved and not workflow.output_settings.dryrun:
        # After the folder was copied, say. There may be no job to run, and so no later chance.
        with suppress(InputError, OSError), plan.output.lock():
            plan.inventory.save()
    return Session(plan, workflow, request.get("solve", True))


class Session:
    def __init__(self, plan: Plan, workflow: Any, solve: bool) -> None:
        self._plan, self._workflow, self._solve = plan, workflow, solve
        self._output = plan.output
        self._run = uuid.uuid4().hex
        self._stamps = Path(".snakemake", "nsobench", self._run)
        # A name may hold any character, but a wildcard may not.
        self._names: dict[str, str] = {}
        for name in plan.grids:
            slug = "".join(c if c.isascii() and c.isalnum() else "_" for c in name)
            self._names[f"{slug}-{len(self._names)}" if slug in self._names else slug] = name
        self._dispatcher: Dispatcher | None = None
        self._starting = threading.Lock()
        self._stages = Stages(plan)
        self._one_at_a_time = threading.Lock()
        self._runner_code = runner_code()

    @cached_property
    def _redo(self) -> set[str]:
        """The rules that -F or -R name. Snakemake tells them only after it has read the Snakefile."""
        settings = self._workflow.dag_settings
        return (
            {"assemble", "figures", "tables", "report"}
            if settings.forceall
            else set(map(str, settings.forcerun))
        )

    @cached_property
    def _stale(self) -> set[tuple[str, str]]:
        stale = set()
        for slug, name in self._names.items():
            if self._solve and self._plan.stale_in(name):
                stale.add(("sweep", slug))
            for stage, upstream in (("assemble", "sweep"), ("figures", "assemble"), ("tables", "assemble")):
                if (upstream, slug) in stale or not self._is_current(stage, name):
                    stale.add((stage, slug))
        if stale or not self._is_current("report", "index"):
            stale.add(("report", "index"))
        return stale

    def _is_current(self, stage: str, name: str) -> bool:
        return stage not in self._redo and self._stages.is_current(stage, name)

    # What the rules declare

    def stamp(self, stage: str, experiment: str = "{experiment}") -> str:
        return str(self._stamps / stage / experiment)

    def pending(self, *stages: str) -> Callable[[Any], Sequence[str]]:
        # A rule with no input at all would always run, and Snakemake never say "Nothing to be done".
        return lambda _: [self.stamp(*job) for job in sorted(self._stale) if job[0] in stages] or [os.devnull]

    def after(self, stage: str) -> Callable[[Any], Sequence[str]]:
        return lambda wildcards: (
            [self.stamp(stage, wildcards.experiment)] * ((stage, wildcards.experiment) in self._stale)
        )

    # What the rules do

    def start(self) -> None:
        try:
            self._lock = self._output.lock()
            self._plan.inventory.save()
        except (InputError, OSError) as error:
            say(str(error))
            sys.exit(2)
        # As --force-use-threads does: jobs must share this process and its one cluster.
        for name in ("_executor", "_local_executor"):
            if executor := getattr(self._workflow.scheduler, name, None):
                executor.use_threads = True
        if self._plan.study.cluster.kind == "slurm":
            import dask_jobqueue  # noqa: F401  (its import sets a signal handler: only here, and before ours)
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                signal.signal(number, lambda number, frame: self._abort("interrupted", 128 + number))
        atexit.register(gc.freeze)  # else Python spends a second on collecting garbage as it exits
        atexit.register(self._close)

    def sweep(self, experiment: str) -> None:
        """The first sweep queues the cells of all, so that the longest start first whichever job runs."""
        with self._starting:
            if not self._dispatcher:
                self._dispatcher = self._dispatch()
        self._dispatcher.wait_for(cell.key for cell in self._plan.stale_in(self._names[experiment]))
        if isinstance(self._dispatcher.failure, OSError):
            self._abort_writing(self._dispatcher.failure)

    def _dispatch(self) -> "Dispatcher":
        from nsobench.cluster.dispatcher import Dispatcher

        plan, study = self._plan, self._plan.study
        paths = tuple(map(os.path.abspath, filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))))
        context = Context(
            self._run, Path.cwd(), self._output.root, tuple(study.plugins), paths, self._runner_code
        )
        cells = [plan.cells[key] for key in plan.reasons]
        dispatcher = Dispatcher(cells, plan.inventory, context, study.cluster, self._workflow.cores)
        dispatcher.start()
        return dispatcher

    def make(self, stage: str, experiment: str = "") -> None:
        """A stage that fails must not keep the others from finishing."""
        name = self._names.get(experiment, "index")
        try:
            with self._one_at_a_time:  # matplotlib is not thread-safe
                if stage in ("assemble", "report") or not self._is_current(stage, name):
                    self._stages.make(stage, name)
            if stage == "report":
                say(f"the report is {self._output.report}")
        except OSError as error:
            self._abort_writing(error)
        except Exception:
            self._stages.problems.append(f"the stage {stage} of {name} failed:\n{traceback.format_exc()}")

    # How a run ends

    def finish(self) -> None:
        self._close()
        problems = [*self._cell_problems(), *self._stages.problems]
        for problem in problems:
            say(problem)
        if problems:
            sys.exit(1)

    def _cell_problems(self) -> Iterator[str]:
        if not self._dispatcher:
            return
        if failure := self._dispatcher.failure:
            yield (
                str(failure)
                if isinstance(failure, RunFailure)
                else "".join(traceback.format_exception(failure))
            )
        if errors := self._dispatcher.errors:
            lines = [
                f"  {self._plan.name_of(key)}: {_gist(errors[key])}" for key in list(errors)[:_SHOWN_ERRORS]
            ]
            advice = "the report has the tracebacks, and the next run retries them"
            yield "\n".join([f"{len(errors)} cell(s) failed; {advice}", *lines])

    def _close(self) -> None:
        if self._dispatcher:
            self._dispatcher.stop()
        with suppress(OSError):
            self._plan.inventory.save()
        shutil.rmtree(self._stamps, ignore_errors=True)

    def _abort_writing(self, error: OSError) -> NoReturn:
        self._abort(f"cannot write to {self._output.root}: {error.strerror or error}", 1)

    def _abort(self, cause: str, status: int) -> NoReturn:
        """Snakemake would wait for its job threads, and those for their cells."""
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, signal.SIG_IGN)
        if self._dispatcher:
            self._dispatcher.hold()
        self._close()
        with suppress(OSError):
            say(f"{cause}. Finished cells are kept, and the same command resumes")
        os._exit(status)


def _gist(error: str) -> str:
    return error.strip().splitlines()[-1].removeprefix("nsobench.core.errors.")[:300]
