"""The figures and tables that an experiment may ask for."""

from typing import Annotated, Any, Literal, NamedTuple, get_args

from pydantic import Field, model_validator

from nsobench.study.fields import Count, Real, Section, Several, Some

PROFILES = ("performance_profile", "data_profile", "relative_minimization_profile")
Cost = Literal["evaluations", "iterations", "seconds"]
COSTS = get_args(Cost)
Tolerances = Some[Annotated[Real, Field(gt=0, lt=1)]]
# Of a ranking: from a rough answer down to the square root of the rounding unit.
TOLERANCES = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8)
RANKINGS = ("ranking", "pairwise")
# The kinds of figure whose numbers are a table too.
TABULATED = (*PROFILES, "scaling")
# The names that an experiment may get without asking.
DEFAULT_FIGURES, DEFAULT_TABLES = ("convergence", *PROFILES), ("summary", *RANKINGS)


def method_key(solver: str, m: int, mu: float) -> str:
    """How tables and profiles name a solver with its memory and smoothing."""
    return solver + (f" m={m}" if m else "") + (f" mu={mu:.12g}" if mu else "")


class Selection(Section):
    """A part of the grid. Solvers without memory pass any choice of m."""

    problem: Some[str] | None = None
    solver: Some[str] | None = None
    m: Some[Count] | None = None
    mu: Some[Real] | None = None
    seed: Some[int] | None = None


class Figure(Section):
    kind: Literal[
        "convergence",
        "evaluations",
        "mu_sweep",
        "spectrum",
        "failure_map",
        "performance_profile",
        "data_profile",
        "relative_minimization_profile",
        "scaling",
    ]
    title: str = ""
    select: Selection = Selection()
    # mu_sweep: the final value to show, and a solver whose final f at the same μ is subtracted from it.
    quantity: Literal["f_true", "f"] = "f_true"
    baseline: str | None = None
    # failure_map: the option on each axis, and the bounds of the theory to draw.
    x: str = "a"
    y: str = "m"
    boundaries: Several[Literal["lbfgs1_proved", "lbfgs1_observed", "lbfgs1_armijo", "gradient_armijo"]] = []
    # What counts as solved. A profile has a panel for each.
    tolerance: Tolerances = [1e-4]
    cost: Cost = "evaluations"

    @model_validator(mode="before")
    @classmethod
    def _scaling_is_against_n(cls, data: Any) -> Any:
        return {"x": "n"} | data if isinstance(data, dict) and data.get("kind") == "scaling" else data

    @model_validator(mode="after")
    def _options_fit_kind(self) -> "Figure":
        solving = ["performance_profile", "data_profile", "scaling"]
        owners = {
            **{key: ["mu_sweep"] for key in ("quantity", "baseline")},
            **{key: ["failure_map"] for key in ("y", "boundaries")},
            "x": ["failure_map", "scaling"],
            "tolerance": solving,
            "cost": ["convergence", *solving],
        }
        _check_owners(self, self.kind, owners)
        if self.kind == "scaling" and len(self.tolerance) > 1:
            raise ValueError("scaling takes one tolerance")
        return self


def _check_owners(spec: Section, kind: str, owners: dict[str, list[str]]) -> None:
    for key in sorted(spec.model_fields_set & set(owners)):
        if kind not in owners[key]:
            raise ValueError(f"{key} applies to {' and '.join(owners[key])} only")


class Table(Section):
    kind: Literal["summary", "eigenvalues", "final_values", "ranking", "pairwise"]
    title: str = ""
    select: Selection = Selection()
    # eigenvalues: how many.
    count: Annotated[Count, Field(le=20)] = 6
    # Published numbers to show beside ours, by method ("lbfgs_scaled m=20 mu=1e-07") or "optimum".
    paper: dict[str, Some[Real]] = {}
    tolerance: Tolerances = list(TOLERANCES)
    cost: Cost = "evaluations"

    @model_validator(mode="after")
    def _options_fit_kind(self) -> "Table":
        _check_owners(self, self.kind, {key: list(RANKINGS) for key in ("tolerance", "cost")})
        return self


class Exhibits(NamedTuple):
    """An experiment's figures and tables, by name."""

    figures: dict[str, Figure]
    tables: dict[str, Table | Figure]

    @classmethod
    def of(cls, figures: dict[str, Figure], tables: dict[str, Table], bounded_problems: int) -> "Exhibits":
        """Beside those asked for: convergence, a summary and, for several problems, profiles and rankings."""
        kinds = [kind for kind in DEFAULT_FIGURES if kind not in PROFILES or bounded_problems > 1]
        figures = figures | {
            kind: Figure.model_validate({"kind": kind}) for kind in kinds if kind not in figures
        }
        numbers = {name: figure for name, figure in figures.items() if figure.kind in TABULATED}
        rankings = {kind: Table.model_validate({"kind": kind}) for kind in RANKINGS if bounded_problems > 1}
        summary = Table.model_validate({"kind": "summary"})
        return cls(figures, {**rankings, **numbers, "summary": summary, **tables})
