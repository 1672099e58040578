"""Cells with plug-in code. Each runs in a fork, and so starts from freshly imported modules.

What a fork had to load or hash, this process then loads or hashes too, so that later forks find it done.
"""

import gc
import os
import sys
from contextlib import ExitStack, suppress
from importlib import import_module
from typing import NamedTuple

from nsobench.core.errors import InputError
from nsobench.execution import footprint
from nsobench.execution.attempt import attempt, entries_of
from nsobench.execution.compute import seed_global_generators
from nsobench.execution.forking import ChildDied, die_likewise, in_fork
from nsobench.execution.jit_cache import JitCache
from nsobench.execution.observer import Observer
from nsobench.execution.protocol import Context, RunFailure
from nsobench.execution.records import Outcome, commit, environment
from nsobench.execution.usage import Usage, usage_of
from nsobench.store.files import Output
from nsobench.study.cells import Cell
from nsobench.study.dependencies import Dependency
from nsobench.study.modules import is_users, places_of
from nsobench.study.plugins import load_plugin, load_plugins


class _Reply(NamedTuple):
    outcome: Outcome
    usage: Usage
    imported: list[str]  # modules of libraries, in order
    variables: dict[str, str]  # the environment that they were imported in


class PluginCells(ExitStack):
    def __init__(self, context: Context, spool: int) -> None:
        super().__init__()
        self._context, self._output, self._spool = context, Output(context.output), spool
        self._observer = Observer(context.output, JitCache(self._output.scratch()).install)
        self.enter_context(self._observer.installed())
        self._is_loaded = False
        self._hashed: set[Dependency] = set()
        environment()

    def load(self) -> bool:
        """Import the plug-ins, and tell whether forks may inherit them. JAX's threads, say, would be lost."""
        before = footprint.unforkable_parts()
        seed_global_generators(0)
        load_plugins([], self._observer)
        for plugin in self._context.plugins:
            # An instance that is drawn at import must be the same on every worker.
            seed_global_generators(0)
            load_plugin(plugin, self._observer)
        self._is_loaded = True
        return not footprint.unforkable_parts() - before - self._observer.library_parts

    def compute(self, cell: Cell) -> Outcome:
        if self._is_loaded:
            for entry, variant in zip(entries_of(cell), cell.variants, strict=True):
                for name in variant.given:
                    entry.options[name].prepare()
        gc.freeze()  # else the fork's collector writes to every object, and so copies every page
        try:
            reply = in_fork(lambda: self._compute_here(cell))
        except ChildDied as death:
            die_likewise(death)
        if isinstance(reply, Exception):
            raise reply
        self._learn(reply)
        return reply.outcome

    def _compute_here(self, cell: Cell) -> _Reply | Exception:
        known = set(sys.modules)
        try:
            if not self._is_loaded:
                self.load()
            entries = entries_of(cell)
            variables, folder, paths = dict(os.environ), os.getcwd(), list(sys.path)
            with self._observer.observing() as seen:
                record = attempt(cell, entries, self._spool)
            # Dependencies are stored as the planner will look for them.
            os.chdir(folder)
            sys.path[:] = paths
            usage = usage_of(cell, entries, self._observer, seen)
            outcome = commit(self._output, cell, record, usage)
        except (RunFailure, InputError, OSError) as error:
            return error
        # A cell that sets variables may have set them for a library that it then imported.
        imported = [name for name in list(sys.modules) if name not in known and _is_library(name)]
        return _Reply(outcome, usage, imported if os.environ == variables else [], variables)

    def _learn(self, reply: _Reply) -> None:
        if reply.imported:
            _import_all(reply.imported, reply.variables)
        environment(reply.usage.libraries)
        for dependency in set(reply.usage.dependencies) - self._hashed:
            self._hashed.add(dependency)
            dependency.digest_now(self._output.root)


def _is_library(module: str) -> bool:
    spec = getattr(sys.modules[module], "__dict__", {}).get("__spec__")
    top = getattr(sys.modules.get(module.partition(".")[0]), "__dict__", {}).get("__spec__")
    if not spec or not top:
        return False
    return not any(map(is_users, (*places_of(spec), *places_of(top))))


def _import_all(modules: list[str], variables: dict[str, str]) -> None:
    own = dict(os.environ)
    os.environ.update(variables)
    for name in modules:
        with suppress(Exception):
            import_module(name)
    if "numba" in sys.modules:
        import_module("nsobench.solvers.two_loop")  # Numba's first kernel takes a fifth of a second more
    os.environ.clear()
    os.environ.update(own)
