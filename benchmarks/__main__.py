"""python -m benchmarks [GROUP...]. Run it on a quiet machine."""

import os
import platform
import sys
from importlib import import_module
from importlib.metadata import version

GROUPS = ("oracles", "solvers", "scale", "large", "study", "queries", "loop", "workers")


def main(groups: list[str]) -> None:
    if set(groups) - set(GROUPS):
        sys.exit(f"choose from: {' '.join(GROUPS)}")
    # Before NumPy loads, and inherited by every child.
    os.environ.update(dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1"))
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba"))
    print(f"{platform.machine()}, {os.cpu_count()} CPUs, Python {platform.python_version()}, {libraries}")
    for group in groups or GROUPS:
        module = import_module(f"benchmarks.{group}")
        print(f"\n## {group}\n\n| {' | '.join(module.HEADER)} |\n{'|---' * len(module.HEADER)}|")
        for row in module.rows():
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
