"""What an output folder holds that its study no longer uses."""

import shutil
from pathlib import Path

from nsobench.store.plan import Plan
from nsobench.store.receipts import Receipt


def unused_cells(plan: Plan) -> list[Path]:
    keys = (set(plan.inventory.seals) | plan.inventory.damaged) - set(plan.cells)
    return [plan.output.cell(key) for key in sorted(keys)]


def unused_experiments(plan: Plan) -> list[str]:
    return sorted({path.stem for path in plan.output.root.glob("datasets/*.zarr")} - set(plan.grids))


def delete_unused(plan: Plan) -> None:
    """Of figures and tables, only those that nsobench made: users may keep their own beside them."""
    output = plan.output
    for path in unused_cells(plan):
        path.unlink()
        plan.inventory.forget(path.name.partition(".")[0])
    plan.inventory.save()
    for name in unused_experiments(plan):
        # Moved first, so that an interruption cannot leave part of a dataset that still opens.
        shutil.rmtree(output.dataset(name).rename(output.scratch()))
        for stage in ("figures", "tables"):
            receipt = Receipt(output, stage, name)
            for path in receipt.files:
                path.unlink(missing_ok=True)
            receipt.withdraw()
        Receipt(output, "datasets", name).withdraw()
        (output.state / "summaries" / f"{name}.json").unlink(missing_ok=True)
