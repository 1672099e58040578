"""`nsobench solve`: one SDP, with certified bounds."""

import json
import math
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from nsobench.cluster.progress import ProgressLine, duration
from nsobench.core.errors import InputError
from nsobench.core.oracle import Budget, Point
from nsobench.sdp import solve as solving


def main(arguments: Namespace) -> int:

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
        save = np.save if arguments.save_y.endswith(".npy") else np.savetxt
        save(arguments.save_y, answer.y)
    return 0 if answer.status == "solved" else 1
