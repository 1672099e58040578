"""`nsobench solve`: one SDP, with certified bounds."""

import json
import math
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the threads are limited)
from threadpoolctl import threadpool_limits

from nsobench.cluster.progress import ProgressLine, duration
from nsobench.core.errors import InputError
from nsobench.core.problem import Array
from nsobench.report.sheets import Number, Sheet, as_csv
from nsobench.sdp.solve.answer import Answer, Request
from nsobench.sdp.solve.methods import load_instance, solve


def main(arguments: Namespace) -> int:
    if arguments.save_y and not Path(arguments.save_y).parent.is_dir():
        raise InputError(f"cannot save y: there is no folder {str(Path(arguments.save_y).parent)!r}")
    reading = {name: getattr(arguments, name) for name in ("base", "repeated", "variable", "layout")}
    reading["size_row"] = arguments.size_row and arguments.size_row == "true"
    instance = load_instance(arguments.file, {k: v for k, v in reading.items() if v is not None})
    line = ProgressLine()

    def watch(answer: Answer) -> None:
        if line.is_due:
            gap = f"certified gap {answer.gap:.1e}" if math.isfinite(answer.gap) else "no certified gap yet"
            line.show(f"{answer.methods[-1]}: {duration(answer.seconds)}, {gap}")

    tolerance = arguments.tolerance
    request = Request(
        tolerance, tolerance / 10, arguments.max_seconds, arguments.max_evaluations, arguments.alpha, watch
    )
    with threadpool_limits(1):
        answer = solve(instance, arguments.method, request)
    line.show(f"{', then '.join(answer.methods)}: {duration(answer.seconds)}", last=True)
    _print(answer, arguments.json)
    if arguments.save_y:
        _save(Path(arguments.save_y), answer.y, instance.names)
    return 0 if answer.status == "solved" else 1


def _print(answer: Answer, as_json: bool) -> None:
    numbers = {"value": answer.upper, "lower": answer.lower, "upper": answer.upper, "gap": answer.gap}
    result: dict[str, Any] = {
        name: float(value) if math.isfinite(value) else None for name, value in numbers.items()
    }
    result |= {"status": answer.status, "message": answer.message, "method": answer.methods[-1]}
    if as_json:
        result |= {name: getattr(answer, name) for name in ("methods", "alpha", "evaluations", "seconds")}
        print(json.dumps(result))
        return
    for name, value in result.items():
        text = "not certified" if value is None else f"{value:.1e}" if name == "gap" else value
        if text != "":
            print(f"{name:8}{text}")


def _save(path: Path, y: Array, names: tuple[str, ...]) -> None:
    if path.suffix == ".npy":
        np.save(path, _with_names(y, names) if names else y)
    elif names:
        rows: list[list[str | Number]] = [
            [name, Number.of(value, "g")] for name, value in zip(names, y, strict=True)
        ]
        path.write_text(as_csv(Sheet("", ["vertex", "y"], rows)), "utf-8")
    else:
        np.savetxt(path, y)


def _with_names(y: Array, names: tuple[str, ...]) -> np.ndarray:
    return np.array(list(zip(names, y, strict=True)), [("vertex", np.array(names).dtype), ("y", float)])
