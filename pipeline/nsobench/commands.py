"""What each command does. Imports are local, so that each pays only for its own."""

import inspect
import json
import math
import os
import shlex
import sys
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from nsobench.core.errors import InputError

_PACKAGE = Path(__file__).parent
_GRADIENT_TOLERANCE = 1e-4


def init(arguments: Namespace) -> None:
    folder, names = Path(arguments.folder), ("study.yaml", "my_methods.py")
    for name in names:
        if (folder / name).exists():
            raise InputError(f"{folder / name} exists already; choose another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for name in names:
        (folder / name).write_bytes((_PACKAGE / "template" / name).read_bytes())
    print(f"Wrote {' and '.join(names)}. Next:\n  cd {shlex.quote(str(folder))}\n  nsobench run study.yaml")


def _snakemake(file: str, cores: int | None, config: dict[str, Any], *flags: str) -> None:
    """Become Snakemake, so that signals reach it directly."""
    shipped = _PACKAGE / "_workflow" / "Snakefile"
    snakefile = shipped if shipped.exists() else _PACKAGE.parents[1] / "Snakefile"
    # Snakemake reads each value as YAML or Python, so text goes to it encoded.
    request = json.dumps({"study": file, **config}).encode().hex()
    command = [
        sys.executable,
        "-P",
        "-m",
        "snakemake",
        "--snakefile",
        str(snakefile),
        "--cores",
        str(cores or "all"),
    ]
    os.execv(sys.executable, [*command, *flags, "--quiet", "all", "--config", f"request=x{request}"])


def run(arguments: Namespace) -> None:
    _snakemake(
        arguments.file, arguments.cores, {"force": arguments.force}, *["--dry-run"] * arguments.dry_run
    )


def report(arguments: Namespace) -> None:
    _snakemake(arguments.file, None, {"solve": False})


def status(arguments: Namespace) -> None:
    from contextlib import redirect_stdout

    from nsobench.execution.plan import Plan, describe_status

    with redirect_stdout(sys.stderr):  # a plug-in may print when it is imported
        counts = Plan([Path(arguments.file)]).status()
    print(json.dumps(counts, indent=2) if arguments.json else describe_status(counts))


def gc(arguments: Namespace) -> None:
    from nsobench.execution.garbage import delete_unused, unused_cells, unused_experiments
    from nsobench.execution.plan import Plan

    plan = Plan([Path(arguments.file)], lock=arguments.delete)
    cells, experiments = unused_cells(plan), unused_experiments(plan)
    for path in (*cells, *map(plan.output.dataset, experiments)):
        print(path)
    size = sum(path.stat().st_size for path in cells)
    summary = f"{len(cells)} unused cells ({size / 1e6:.1f} MB) and {len(experiments)} unused datasets"
    if arguments.delete:
        delete_unused(plan)
        print(f"Deleted {summary}.")
    else:
        print(f"Found {summary}." + " Add --delete to remove them." * bool(cells or experiments))


def check(arguments: Namespace) -> int:
    from nsobench.core import registry
    from nsobench.core.oracle import place_of
    from nsobench.problems.gradient_check import check_gradient
    from nsobench.study.grid import expand
    from nsobench.study.model import load_study

    wrong, seen = 0, set()
    for grid in expand(*load_study([Path(arguments.file)])):
        for position, cell in grid.cells.items():
            if (identity := (cell.problem.parameters, cell.problem.data, cell.mu)) in seen:
                continue
            seen.add(identity)
            entry = registry.problem[cell.problem.name]
            problem = entry.build(cell.seed, cell.problem.all_options(entry))
            if function := problem.smoothed and problem.smoothed(cell.mu) if cell.mu else problem.fun:
                error = check_gradient(function, problem.x0)
                verdict = "ok" if error <= _GRADIENT_TOLERANCE else f"WRONG, see {place_of(function)}"
                wrong += verdict != "ok"
                label = grid.describe(position)["problem"]
                print(f"{label}, mu = {cell.mu:g}: gradient error {error:.1e}, {verdict}")
    return 1 if wrong else 0


def list_(arguments: Namespace) -> None:
    from nsobench.core import registry
    from nsobench.core.options import REQUIRED
    from nsobench.study.model import load_study
    from nsobench.study.plugins import load_plugins

    load_plugins(load_study([Path(arguments.file)])[0].plugins if arguments.file else [])
    for table in (registry.solver, registry.problem):
        print(f"{table.kind.capitalize()}s")
        for name, entry in sorted(table.entries.items()):
            options = [
                o.name if o.default is REQUIRED else f"{o.name}={o.default!r}" for o in entry.options.values()
            ]
            summary = (inspect.getdoc(entry.function) or "").partition("\n")[0]
            print(f"  {name}({', '.join(options)})" + f"\n      {summary}" * bool(summary))


def solve(arguments: Namespace) -> int:
    import numpy as np
    from threadpoolctl import threadpool_limits

    from nsobench.core.oracle import Budget, Point
    from nsobench.execution.progress import ProgressLine, duration
    from nsobench.sdp import solve as solving

    if arguments.save_y and not Path(arguments.save_y).parent.is_dir():
        raise InputError(f"cannot save y: there is no folder {str(Path(arguments.save_y).parent)!r}")
    reading = {name: getattr(arguments, name) for name in ("base", "repeated", "variable")}
    reading["size_row"] = arguments.size_row and arguments.size_row == "true"
    instance = solving.load_instance(arguments.file, {k: v for k, v in reading.items() if v is not None})
    line = ProgressLine()

    def watch(answer: solving.Answer, point: Point) -> None:
        if line.is_due:
            line.show(
                f"{answer.evaluations} evaluations, f = {point.f_true:.10g}, certified gap {answer.gap:.1e}"
            )

    with threadpool_limits(1):
        budget = Budget(arguments.max_evaluations, None, arguments.max_seconds)
        answer = solving.solve(
            instance, arguments.tolerance, budget, arguments.alpha, watch, aim=arguments.tolerance / 10
        )
    line.show(f"{answer.evaluations} evaluations in {duration(answer.seconds)}", last=True)
    numbers = {"value": answer.upper, "lower": answer.lower, "upper": answer.upper, "gap": answer.gap}
    result: dict[str, Any] = {
        name: float(value) if math.isfinite(value) else None for name, value in numbers.items()
    }
    result |= {"status": answer.status, "message": answer.message}
    if arguments.json:
        print(
            json.dumps(
                result
                | {"alpha": instance.alpha, "evaluations": answer.evaluations, "seconds": answer.seconds}
            )
        )
    else:
        for name, value in result.items():
            text = "not certified" if value is None else f"{value:.1e}" if name == "gap" else value
            if text != "":
                print(f"{name:8}{text}")
    if arguments.save_y:
        np.save(arguments.save_y, answer.y) if arguments.save_y.endswith(".npy") else np.savetxt(
            arguments.save_y, answer.y
        )
    return 0 if answer.status == "solved" else 1


COMMANDS: dict[str, Callable[[Namespace], int | None]] = {
    command.__name__.rstrip("_"): command for command in (init, run, report, status, gc, check, list_, solve)
}
