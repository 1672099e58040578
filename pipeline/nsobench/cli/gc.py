"""`nsobench gc`: what the study no longer uses."""

from argparse import Namespace
from pathlib import Path

from nsobench.store.garbage import delete_unused, unused_cells, unused_experiments
from nsobench.store.plan import Plan


def main(arguments: Namespace) -> None:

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
