"""Functions of the spectrum of a pencil M(y) = C − Aᵀy.

    max eigenvalue:   f(y) = λmax(M(y))
    penalised dual:   f(y) = bᵀy + α max(λmax(M(y)), 0)

and their smoothings, in which the maximum over the eigenvalues (and 0) becomes a soft maximum.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from nsobench.core.problem import Array, Problem, Smoothed, as_point
from nsobench.problems.smoothing import reach, soft_maximum

STORED_EIGENVALUES = 20


class Spectrum(NamedTuple):
    """Leading eigenvalues with the largest first, and weights -> Σ w_i ∇λ_i = −A(Σ w_i v_i v_iᵀ)."""

    values: Array
    gradient: Callable[[Array], Array]


def merged(groups: list[Array], gradient: Callable[[list[Array]], Array]) -> Spectrum:
    """One spectrum from the eigenvalues of several blocks. `gradient` gets weights in the same shapes."""
    values = np.concatenate([group.ravel() for group in groups])
    falling = np.argsort(-values, kind="stable")

    def regrouped(sorted_weights: Array) -> Array:
        weights, first = np.empty(len(values)), 0
        shaped: list[Array] = []
        weights[falling] = sorted_weights
        for group in groups:
            shaped.append(weights[first : first + group.size].reshape(group.shape))
            first += group.size
        return gradient(shaped)

    return Spectrum(values[falling], regrouped)


class Pencil(Protocol):
    order: int

    def leading(self, y: Array, width: float) -> Spectrum:
        """At least the eigenvalues within `width` of the largest."""

    def eigenvalues(self, y: Array, count: int) -> Array:
        """The `count` largest, falling."""


def spectral_problem(
    pencil: Pencil,
    x0: Array,
    b: Array | None = None,
    alpha: float = 1.0,
    diagnose: Callable[[Array], str] | None = None,
) -> Problem:
    """The penalised dual or, without b, the max eigenvalue function."""
    floor, terms = (-math.inf, pencil.order) if b is None else (0.0, pencil.order + 1)

    def evaluate(y: Array, mu: float) -> tuple[float, Array, float]:
        y = as_point(y, len(x0))
        if not math.isfinite(y.dot(y)):
            return math.nan, np.full(len(y), math.nan), math.nan
        values, gradient = pencil.leading(y, reach(mu, terms))
        if mu:
            soft, top, weights = soft_maximum(values, mu, terms, floor)
        else:
            soft = top = max(float(values[0]), floor)
            weights = np.zeros(len(values))
            weights[0] = values[0] > floor
        if b is None:
            return soft, gradient(weights), top
        linear = float(b.dot(y))
        return linear + alpha * soft, b + alpha * gradient(weights), linear + alpha * top

    return Problem(
        lambda y: evaluate(y, 0.0)[:2],
        x0,
        smoothed=partial(Smoothed, evaluate),
        eigenvalues=lambda y: pencil.eigenvalues(as_point(y, len(x0)), STORED_EIGENVALUES),
        diagnose=diagnose,
    )
