"""The stages after the cells: whether each is current, and making it."""

from importlib import import_module
from typing import TYPE_CHECKING

from nsobench.store.assemble import assemble
from nsobench.store.cell_file import DamagedCell
from nsobench.store.contents import Contents
from nsobench.store.plan import Plan
from nsobench.store.receipts import Receipt, Slip
from nsobench.study.digests import digest
from nsobench.study.revisions import text_of_ours

if TYPE_CHECKING:
    from nsobench.report.runs import Runs

# Each module has write_<stage>. They are imported late, since most runs need no matplotlib.
_MODULES = {
    "figures": "nsobench.report.figures.draw",
    "tables": "nsobench.report.tables",
    "report": "nsobench.report.page",
}


class Stages:
    """A stage is `assemble`, `figures` or `tables` of an experiment, or the `report`."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._output = plan, plan.output
        self.problems: list[str] = []
        # Taken now, so that an edit during the run is not mistaken for done.
        self._code = text_of_ours("report")
        self._standings = dict(plan.standings)

    def _digest(self, stage: str, name: str) -> str:
        study = self._plan.study
        if stage == "report":
            parts = [
                self._digest(each, other) for other in study.experiments for each in ("figures", "tables")
            ]
            descriptions = [experiment.description for experiment in study.experiments.values()]
            return digest(parts, descriptions, study.title, study.claims, self._code)
        dataset = Contents.of(self._plan.grids[name], self._standings).digest
        if stage == "assemble":
            return dataset
        return digest(dataset, study.experiments[name].model_dump(include={stage, "title"}), self._code)

    def _receipt(self, stage: str, name: str) -> Receipt:
        return Receipt(self._output, "datasets" if stage == "assemble" else stage, name)

    def is_current(self, stage: str, name: str) -> bool:
        return self._receipt(stage, name).covers(self._digest(stage, name))

    def make(self, stage: str, name: str) -> None:
        if stage == "assemble":
            return self._assemble(name)
        study, write = self._plan.study, getattr(import_module(_MODULES[stage]), f"write_{stage}")
        if stage == "report":
            paths = write(
                study, {each: runs for each in study.experiments if (runs := self._runs(each))}, self._output
            )
        elif runs := self._runs(name):
            paths = write(runs, name, study.experiments[name], self._output)
        else:
            return
        receipt = self._receipt(stage, name)
        for outdated in set(receipt.slip.files) - set(paths):
            outdated.unlink(missing_ok=True)
        # A report with gaps is never current, so that the next run tries again.
        receipt.issue(
            Slip.of("" if stage == "report" and self.problems else self._digest(stage, name), paths)
        )

    def _assemble(self, name: str) -> None:
        while True:
            try:
                standings = self._plan.standings_now(name)
                self._standings |= standings
                root = self._output.scratch()
                slip = assemble(Contents.of(self._plan.grids[name], standings), self._output, root)
                self._output.publish(root, self._output.dataset(name))
                return self._receipt("assemble", name).issue(slip)
            except DamagedCell as error:
                self._plan.inventory.forget(error.args[0].name.partition(".")[0])
                self.problems.append(f"{error}; the next run computes it again")

    def _runs(self, name: str) -> "Runs | None":
        from nsobench.report.runs import Runs
        from nsobench.store.results import open_dataset

        if not self.is_current("assemble", name):
            return None
        return Runs(open_dataset(self._output.dataset(name), lazy=False))
