"""The report: one HTML page that needs no network."""

from collections import Counter
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
from jinja2 import Environment, StrictUndefined

from nsobench.report.claims.asl_overton import CLAIMS
from nsobench.report.claims.judge import VERDICTS, findings_sheet, judge
from nsobench.report.figures.draw import figures_of
from nsobench.report.runs import Runs, grouped
from nsobench.report.sheets import WRITERS, Number, Sheet
from nsobench.report.tables import make_sheet, tables_of
from nsobench.store.files import Output
from nsobench.store.versions import mixed_versions
from nsobench.study.model import Study

_MOST_ROWS, _MOST_MESSAGES = 200, 20


def write_report(study: Study, experiments: Mapping[str, Runs], output: Output) -> list[Path]:
    """`experiments` lacks those whose dataset could not be made."""
    findings = judge(CLAIMS, experiments) if study.claims else []
    paths = [output.report]
    for suffix, writer in WRITERS.items() if findings else ():
        paths.append(output.report.with_name(f"claims.{suffix}"))
        output.write(paths[-1], writer(findings_sheet(findings)).encode())
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string(files(__package__).joinpath("page.html").read_text("utf-8"))
    page = template.render(
        title=study.title,
        findings=findings,
        verdicts={verdict: sum(f.verdict == verdict for f in findings) for verdict in VERDICTS},
        sections=[
            _section(name, study, experiments[name], output)
            for name in study.experiments
            if name in experiments
        ],
        absent=[name for name in study.experiments if name not in experiments],
        most_rows=_MOST_ROWS,
    )
    output.write(output.report, page.encode())
    return paths


def _section(name: str, study: Study, runs: Runs, output: Output) -> dict[str, Any]:
    experiment = study.experiments[name]

    def link(folder: str, stem: str) -> str:
        return quote(f"../{folder}/{name}/{stem}")

    figures = [
        {
            "title": spec.title or spec.kind.replace("_", " "),
            "link": link("figures", stem),
            "csv": link("tables", f"{stem}.csv") if spec.kind.endswith("profile") else "",
            "exists": (output.root / "figures" / name / f"{stem}.png").exists(),
        }
        for stem, spec in figures_of(runs, experiment).items()
    ]
    tables = [
        (make_sheet(runs, table), link("tables", stem), table.kind)
        for stem, table in tables_of(experiment).items()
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
