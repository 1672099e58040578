"""From an experiment to its cells: problem × solver × m × μ × seed."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from dask.utils import parse_bytes

from nsobench.core import registry
from nsobench.core.errors import InputError, unknown
from nsobench.core.memory import machine_memory, require_memory
from nsobench.core.registry import Entry, Outline, Registry
from nsobench.sdp.references.catalog import reference_for
from nsobench.study.cells import Cell, Variant
from nsobench.study.fields import as_list
from nsobench.study.model import DIMENSIONS, Cluster, Experiment, Study
from nsobench.study.outputs import method_key
from nsobench.study.plugins import load_plugin, load_plugins
from nsobench.study.yaml_file import Document, Place

MAX_CELLS = 1_000_000


@dataclass(frozen=True)
class Choice:
    """A position on the problem or solver axis. A solver has a variant for each m, or one for m = 0."""

    entry: Entry
    variants: dict[int, Variant]
    options: dict[str, Any]
    place: Place


@dataclass(frozen=True)
class Grid:
    name: str
    experiment: Experiment
    axes: dict[str, list[Any]]
    details: dict[str, list[str]]  # the name and options behind each label
    cells: dict[tuple[int, ...], Cell]  # by position on the five axes
    references: dict[tuple[int, int], Cell]  # by problem and seed

    def describe(self, position: tuple[int, ...]) -> dict[str, Any]:
        return {name: self.axes[name][i] for name, i in zip(DIMENSIONS, position, strict=True)}


def expand(study: Study, document: Document) -> list[Grid]:
    return _Expansion(study, document).grids()


class _Expansion:
    def __init__(self, study: Study, document: Document) -> None:
        self._study, self._document = study, document
        self._outlines: dict[tuple[str, str], Outline] = {}

    @contextmanager
    def _at(self, *place: str | int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self._document.refuse(place, error) from None

    def grids(self) -> list[Grid]:
        self._check_size()
        load_plugins([])
        for i, plugin in enumerate(self._study.plugins):
            with self._at("plugins", i):
                load_plugin(plugin)
        return [self._grid(name, experiment) for name, experiment in self._study.experiments.items()]

    def _check_size(self) -> None:
        def count(items: list[dict[str, Any]]) -> int:
            return sum(prod(len(as_list(value)) for value in item.values()) for item in items)

        total = 0
        for name, e in self._study.experiments.items():
            seeds = self._study.seeds or e.seeds
            total += count(e.problems) * count(e.solvers) * len(e.m or [0]) * len(e.mu) * len(seeds)
            if total > MAX_CELLS:
                cause = f"the grid reaches {total:,} cells, past the limit of {MAX_CELLS:,}; split the study"
                raise self._document.refuse(("experiments", name), cause)

    def _grid(self, name: str, experiment: Experiment) -> Grid:
        place = ("experiments", name)
        problems = self._axis(registry.problem, experiment, (*place, "problems"))
        solvers = self._axis(registry.solver, experiment, (*place, "solvers"))
        mus = sorted({mu + 0.0 for mu in experiment.mu})  # adding 0.0 turns −0.0 into 0.0
        own_mu = {0.0} if any(solver.entry.hints.sets_mu for solver in solvers.values()) else set()
        axes: dict[str, list[Any]] = {
            "problem": list(problems),
            "solver": list(solvers),
            "m": sorted({m for solver in solvers.values() for m in solver.variants}),
            "mu": sorted({*mus, *own_mu}),
            "seed": sorted(set(self._study.seeds or experiment.seeds)),
        }
        options = {name for choice in (*problems.values(), *solvers.values()) for name in choice.options}
        self._check_outputs(experiment, axes, options | {"m", "mu"}, place)
        budget, references = experiment.budget, {}
        cells: dict[tuple[int, ...], Cell] = {}
        for i, problem in enumerate(problems.values()):
            instance, outline = problem.variants[0], self._outline(problem)
            for j, solver in enumerate(solvers.values()):
                hints = solver.entry.hints
                by_iterations = (budget.max_iterations or float("inf")) * hints.evaluations_per_iteration
                evaluations = min(budget.max_evaluations or float("inf"), by_iterations)
                cost = min(evaluations * outline.seconds_per_evaluation, budget.max_seconds or float("inf"))
                for (m, variant), mu in product(solver.variants.items(), [0.0] if hints.sets_mu else mus):
                    self._check_memory(solver, variant, outline.n)
                    position = (i, j, axes["m"].index(m), axes["mu"].index(mu))
                    for k, seed in enumerate(axes["seed"]):
                        cells[*position, k] = Cell(instance, seed, variant, mu, budget, cost=cost)
            if method := reference_for(problem.entry.name, problem.options):
                for k, seed in enumerate(axes["seed"]):
                    cost = 1000 * outline.seconds_per_evaluation
                    references[i, k] = Cell(
                        instance, seed * method.varies, reference=method.module, cost=cost
                    )
        details = {}
        for axis, choices in (("problem", problems), ("solver", solvers)):
            details[f"{axis}_name"] = [choice.entry.name for choice in choices.values()]
            details[f"{axis}_options"] = [json.dumps(c.options, default=_plain) for c in choices.values()]
        return Grid(name, experiment, axes, details, cells, references)

    def _axis(self, table: Registry, experiment: Experiment, place: Place) -> dict[str, Choice]:
        groups: dict[str, list[Choice]] = {}
        for i, item in enumerate(experiment.problems if table is registry.problem else experiment.solvers):
            with self._at(*place, i, "name"):
                entry = table[item["name"]]
            label = item.get("label", item["name"])
            if not isinstance(label, str | int | float) or label == "":
                raise self._document.refuse((*place, i, "label"), "a label should be text")
            groups.setdefault(str(label), []).extend(self._choices(entry, item, experiment, (*place, i)))
        axis: dict[str, Choice] = {}
        for base, group in groups.items():
            first = group[0].options
            telling = [key for key in first if any(other.options.get(key) != first[key] for other in group)]
            for choice in group:
                parts = ",".join(f"{key}={_spell(choice.options.get(key))}" for key in telling)
                known = axis.setdefault(f"{base}[{parts}]" if parts else base, choice)
                if (known.entry, known.options) != (choice.entry, choice.options):
                    raise self._document.refuse(
                        choice.place, f"the label {base!r} is used twice; choose another"
                    )
                known.variants.update(choice.variants)
        return axis

    def _choices(
        self, entry: Entry, item: dict[str, Any], experiment: Experiment, place: Place
    ) -> Iterator[Choice]:
        swept = {}
        for key, values in item.items():
            if key not in ("name", "label"):
                with self._at(*place, key):
                    swept[key] = [entry.option(key).check(value) for value in as_list(values)]
                    if not swept[key]:
                        raise InputError("should not be empty")
        memories = [None]
        if entry.kind == "solver" and "m" in entry.options:
            memories = swept.pop("m", experiment.m or [entry.options["m"].default])
            if not all(type(m) is int and m >= 0 for m in memories):
                raise self._document.refuse(place, f"{entry.name} needs m, a whole number")
        with self._at(*place):
            for values in product(*swept.values()):
                given, variants = dict(zip(swept, values, strict=True)), {}
                for m in memories:
                    options = entry.resolve(given if m is None else given | {"m": m})
                    variants[m or 0] = Variant.of(entry, options)
                shown = {key: value for key, value in options.items() if key != "m" or m is None}
                yield Choice(entry, variants, shown, place)

    def _outline(self, problem: Choice) -> Outline:
        """This reads the problem's files, so that a bad one is refused before any work starts."""
        variant, outline = problem.variants[0], problem.entry.hints.outline
        key = (variant.parameters, variant.data)
        if key not in self._outlines:
            n = problem.options.get("n")
            n = n if isinstance(n, int) else 0
            with self._at(*problem.place):
                self._outlines[key] = outline(problem.options) if outline else Outline(n, 2e-5 + 1e-8 * n)
        return self._outlines[key]

    def _check_memory(self, solver: Choice, variant: Variant, n: int) -> None:
        if (memory := solver.entry.hints.memory) and (available := worker_memory(self._study.cluster)):
            with self._at(*solver.place):
                needed, what = memory(n, variant.all_options(solver.entry)), f"{variant.name} for n = {n:,}"
                require_memory(needed, what, "use L-BFGS with a small m", available)

    def _check_outputs(
        self, experiment: Experiment, axes: dict[str, list[Any]], options: set[str], place: Place
    ) -> None:
        outputs: dict[str, dict[str, Any]] = {"figures": experiment.figures, "tables": experiment.tables}
        for section, specs in outputs.items():
            for name, spec in specs.items():
                chosen = spec.select.model_dump(exclude_none=True)
                if baseline := getattr(spec, "baseline", None):
                    chosen["solver"] = [*chosen.get("solver", []), baseline]
                for axis, values in chosen.items():
                    for value in set(values) - set(axes[axis]):
                        cause = unknown(axis, value, map(str, axes[axis]))
                        raise self._document.refuse((*place, section, name, "select", axis), cause)
                for key in getattr(spec, "paper", {}):
                    methods = product(axes["solver"], axes["m"], axes["mu"])
                    if key not in (known := ["optimum", *(method_key(*method) for method in methods)]):
                        raise self._document.refuse(
                            (*place, section, name, "paper", key), unknown("row", key, known)
                        )
                for axis in ("x", "y") if spec.kind == "failure_map" else ():
                    if (option := getattr(spec, axis)) not in options:
                        raise self._document.refuse(
                            (*place, section, name, axis), unknown("option", option, options)
                        )


def worker_memory(cluster: Cluster) -> int | None:
    """None for an external cluster, whose workers check for themselves."""
    if cluster.kind == "slurm":
        return parse_bytes(cluster.memory)
    return machine_memory() if cluster.kind == "local" else None


def _plain(value: Any) -> str:
    return str(value) if isinstance(value, Path) else getattr(value, "__name__", type(value).__name__)


def _spell(value: Any) -> str:
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)
