"""The figures and tables that an experiment may ask for."""

from typing import Annotated, Literal, NamedTuple

from pydantic import Field, model_validator

from nsobench.study.fields import Count, Real, Section, Several, Some

PROFILES = ("performance_profile", "data_profile", "relative_minimization_profile")
# The names that an experiment may get without asking.
DEFAULT_FIGURES, DEFAULT_TABLES = ("convergence", *PROFILES), ("summary",)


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
    # Performance and data profiles: what counts as solved.
    tolerance: Annotated[Real, Field(gt=0, lt=1)] = 1e-4

    @model_validator(mode="after")
    def _options_fit_kind(self) -> "Figure":
        owners = {
            **{key: ["mu_sweep"] for key in ("quantity", "baseline")},
            **{key: ["failure_map"] for key in ("x", "y", "boundaries")},
            "tolerance": ["performance_profile", "data_profile"],
        }
        for key in self.model_fields_set & set(owners):
            if self.kind not in owners[key]:
                raise ValueError(f"{key} applies to {' and '.join(owners[key])} only")
        return self


class Table(Section):
    kind: Literal["summary", "eigenvalues", "final_values"]
    title: str = ""
    select: Selection = Selection()
    # eigenvalues: how many.
    count: Annotated[Count, Field(le=20)] = 6
    # Published numbers to show beside ours, by method ("lbfgs_scaled m=20 mu=1e-07") or "optimum".
    paper: dict[str, Some[Real]] = {}


class Exhibits(NamedTuple):
    """An experiment's figures and tables, by name."""

    figures: dict[str, Figure]
    tables: dict[str, Table | Figure]

    @classmethod
    def of(cls, figures: dict[str, Figure], tables: dict[str, Table], bounded_problems: int) -> "Exhibits":
        """Beside those asked for: convergence, a summary and, for several problems, the profiles."""
        kinds = [kind for kind in DEFAULT_FIGURES if kind not in PROFILES or bounded_problems > 1]
        figures = figures | {
            kind: Figure.model_validate({"kind": kind}) for kind in kinds if kind not in figures
        }
        profiles = {name: figure for name, figure in figures.items() if figure.kind in PROFILES}
        return cls(figures, {**profiles, "summary": Table.model_validate({"kind": "summary"}), **tables})
