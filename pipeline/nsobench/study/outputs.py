"""The figures and tables that an experiment may ask for."""

from typing import Annotated, Literal

from pydantic import Field, model_validator

from nsobench.study.fields import Count, Real, Section, Several, Some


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
