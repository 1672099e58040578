"""The report: one HTML page that needs no network."""

from collections import Counter
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from nsobench.report.claims.asl_overton import TOPICS
from nsobench.report.claims.judge import findings_sheet, judge, tally
from nsobench.report.runs import Runs, grouped
from nsobench.report.sheets import Number, Sheet
from nsobench.report.tables import make_sheet, write_sheet
from nsobench.store.files import Output
from nsobench.store.versions import mixed_versions
from nsobench.study.model import Experiment, Study
from nsobench.study.outputs import Exhibits, Table

_MOST_ROWS, _MOST_MESSAGES = 200, 20


def write_report(
    study: Study, exhibits: Mapping[str, Exhibits], experiments: Mapping[str, Runs], output: Output
) -> None:
    groups = judge(TOPICS, experiments) if study.claims else []
    if groups:
        write_sheet(findings_sheet(groups), output.claims, output)
    environment = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    template = environment.get_template("page.html")
    page = template.render(
        title=study.title,
        groups=groups,
        verdicts=tally([finding for group in groups for finding in group.findings]),
        sections=[
            _section(name, each, exhibits[name], experiments[name])
            for name, each in study.experiments.items()
        ],
        most_rows=_MOST_ROWS,
    )
    output.write(output.report, page.encode())


def _section(name: str, experiment: Experiment, exhibits: Exhibits, runs: Runs) -> dict[str, Any]:
    def link(folder: str, stem: str) -> str:
        return quote(f"../{folder}/{name}/{stem}")

    figures = [
        {
            "title": spec.title or spec.kind.replace("_", " "),
            "link": link("figures", stem),
            "csv": link("tables", f"{stem}.csv") if spec.kind.endswith("profile") else "",
        }
        for stem, spec in exhibits.figures.items()
    ]
    tables = [
        (make_sheet(runs, table), link("tables", stem), table.kind)
        for stem, table in exhibits.tables.items()
        if isinstance(table, Table)
    ]
    messages = [
        (f"{run.problem}, {run.method}, seed {run.seed}", run["message"])
        for run in runs.all
        if run["message"]
    ]
    statuses = Counter(str(run["status"]) for run in runs.all)
    provenance = {
        key: sorted({str(run[key]) for run in runs.all} - {""})
        for key in ("versions", "blas", "host", "time")
    }
    return {
        "name": name,
        "title": experiment.title or name,
        "description": experiment.description,
        "budget": ", ".join(f"{key} = {value:g}" for key, value in vars(experiment.budget).items() if value),
        "figures": figures,
        "tables": sorted(tables, key=lambda table: table[2] == "summary"),
        "optima": _optima(runs),
        "statuses": dict(statuses.most_common()),
        "unfinished": statuses["error"] + statuses["missing"],
        "outdated": Counter(str(run["outdated_reason"]) for run in runs.all if run.outdated),
        "adopted": sum(bool(run["adopted"]) for run in runs.all),
        "mixed_versions": mixed_versions(provenance["versions"]),
        "messages": messages[:_MOST_MESSAGES],
        "more_messages": max(len(messages) - _MOST_MESSAGES, 0),
        "remarks": sorted(
            {f"{run.problem}: {text}" for run in runs.all if (text := run.of_instance("f_star_message"))}
        ),
        "provenance": provenance,
        "cpu_seconds": float(np.nansum(runs.values("cpu_seconds"))),
    }


def _optima(runs: Runs) -> Sheet:
    rows: list[list[str | Number]] = []
    for run, *_ in grouped(runs.all, lambda run: (run.problem, run.seed)).values():
        if (method := str(run.of_instance("f_star_method"))) and run.yardstick.width:
            numbers = (("f_star_lower", ".15g"), ("f_star_upper", ".15g"), ("optimal_multiplicity", "g"))
            rows.append(
                [
                    run.problem,
                    Number.of(run.seed, "d"),
                    *(Number.of(run.of_instance(n), s) for n, s in numbers),
                    method,
                ]
            )
    return Sheet(
        "Reference optima", ["problem", "seed", "lower bound", "upper bound", "multiplicity", "method"], rows
    )
