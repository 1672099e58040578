"""Solvers and problems by name. Built-in ones and plug-ins register through the same decorators."""

import inspect
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from nsobench.core.errors import InputError, unknown
from nsobench.core.options import REQUIRED, Option, options_of
from nsobench.core.oracle import place_of
from nsobench.core.problem import Problem

F = TypeVar("F", bound=Callable[..., Any])
ENTRY_POINT_GROUP = "nsobench.plugins"


class Outline(NamedTuple):
    """What a planner knows of a problem without building it. The time only orders cells."""

    n: int
    seconds_per_evaluation: float = 2e-5


@dataclass(frozen=True)
class Hints:
    """What built-in solvers and problems tell the planner. No hint changes a result."""

    check: Callable[[Mapping[str, Any]], None] | None = None
    outline: Callable[[Mapping[str, Any]], Outline] | None = None
    memory: Callable[[int, Mapping[str, Any]], int] | None = None
    evaluations_per_iteration: float = 2
    sets_mu: bool = False

    def __call__(self, function: F) -> F:
        function.hints = self  # type: ignore[attr-defined]
        return function


@dataclass(frozen=True, eq=False)
class Entry:
    kind: str
    name: str
    function: Callable[..., Any]
    leading: int
    files: tuple[Path, ...] = ()
    registered_in: str = ""

    @property
    def hints(self) -> Hints:
        return getattr(self.function, "hints", None) or Hints()

    @cached_property
    def options(self) -> dict[str, Option]:
        return options_of(self.function, self.leading)

    def option(self, name: str) -> Option:
        if name not in self.options:
            raise InputError(f"{self.kind} {self.name!r}: {unknown('option', name, self.options)}")
        return self.options[name]

    def resolve(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Every option, checked, with defaults filled in."""
        values = {name: option.default for name, option in self.options.items()}
        values |= {name: self.option(name).check(value) for name, value in given.items()}
        if missing := [name for name, value in values.items() if value is REQUIRED]:
            raise InputError(f"{self.kind} {self.name!r} needs the option {missing[0]!r}")
        if self.hints.check:
            self.hints.check(values)
        return values

    def build(self, seed: int, options: Mapping[str, Any]) -> Problem:
        try:
            built = self.function(seed, **options)
        except InputError as error:
            if self.registered_in.startswith("nsobench."):
                raise
            raise InputError(f"{place_of(self.function)}: {error}") from error
        if not isinstance(built, Problem):
            found = type(built).__name__
            raise InputError(
                f"{place_of(self.function)}: a problem must return nsobench.Problem, not {found}"
            )
        return built


class Registry:
    def __init__(self, kind: str, parameters: tuple[str, ...]) -> None:
        self.kind = kind
        self.parameters = parameters
        self.entries: dict[str, Entry] = {}

    def __call__(
        self, function: Any = None, *, name: str | None = None, files: Iterable[str | PathLike[str]] = ()
    ) -> Any:
        """Register a function, under its own name unless one is given.

        `files` are data files that it reads by itself, relative to its source file. Their content joins
        the cell key, as that of any file named by an option does.
        """
        if function is None:
            return lambda function: self(function, name=name, files=files)
        caller = sys._getframe()
        while caller.f_globals is globals() and caller.f_back:
            caller = caller.f_back
        place = f"{caller.f_code.co_filename}:{caller.f_lineno}"
        name = name or getattr(function, "__name__", None)
        if not callable(function) or not isinstance(name, str):
            raise InputError(f"{place}: nsobench.{self.kind} takes a function, or a callable and name=...")
        try:
            inspect.signature(function).bind_partial(*self.parameters)
        except TypeError:
            wanted = ", ".join(self.parameters)
            raise InputError(f"{place}: a {self.kind} takes ({wanted}, *, options...)") from None
        module = caller.f_globals.get("__name__", "")
        other = self.entries.get(name)
        # A notebook cell that is run again, or a reloaded module, is no clash.
        again = other and other.registered_in == module and (module == "__main__" or _is_reloading(module))
        if other and not again:
            first = place_of(other.function)
            raise InputError(f"{place}: the {self.kind} name {name!r} is taken by {first}; choose another")
        folder = Path(caller.f_code.co_filename).parent
        paths = tuple(folder / file for file in ([files] if isinstance(files, str | PathLike) else files))
        self.entries[name] = Entry(self.kind, name, function, len(self.parameters), paths, module)
        return function

    def __getitem__(self, name: str) -> Entry:
        if name not in self.entries:
            load_entry_points()
        if name not in self.entries:
            raise InputError(unknown(self.kind, name, self.entries))
        return self.entries[name]


def _is_reloading(module: str) -> bool:
    """Only a first import marks a module as initialising."""
    return not getattr(getattr(sys.modules.get(module), "__spec__", None), "_initializing", False)


@cache
def load_entry_points() -> None:
    from importlib.metadata import entry_points

    for point in entry_points(group=ENTRY_POINT_GROUP):
        try:
            point.load()
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"the installed plug-in {point.value!r} failed to load: {error!r}") from error


solver = Registry("solver", ("oracle", "x0"))
problem = Registry("problem", ("seed",))
