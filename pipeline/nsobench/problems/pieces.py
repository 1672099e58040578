"""Sums of maxima of smooth pieces, and their smoothing.

    f(x) = Σ_i max_k v_ik(x),        f_μ(x) = Σ_i μ log(Σ_k exp(v_ik(x)/μ) / K_i),

so that f − μ Σ_i log K_i ≤ f_μ ≤ f. A size |r| is max(r, −r), and a smooth term has one piece.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from nsobench.core.problem import Array, Problem, Smoothed, as_point

# Weights w -> Σ w_i ∇r_i, for a vector r of smooth functions.
PullBack = Callable[[Array], Array]


class Maxima(NamedTuple):
    """A sum of maxima with equally many pieces."""

    values: Array  # a column for each maximum, and a row for each piece
    pull_back: PullBack  # takes weights of that shape


Terms = Callable[[Array], list[Maxima]]


def smooth(value: Any, gradient: Any) -> Maxima:
    return Maxima(np.array([[value]], float), lambda w: np.asarray(gradient, float))


def largest(r: Array, pull_back: PullBack) -> Maxima:
    """max_i r_i."""
    return Maxima(r[:, None], lambda w: pull_back(w[:, 0]))


def largest_of(*pieces: tuple[Any, Any]) -> Maxima:
    """The maximum of a few pieces, each a value with its gradient."""
    values, gradients = (np.array(part, float) for part in zip(*pieces, strict=True))
    return largest(values, gradients.T.dot)


def largest_size(r: Array, pull_back: PullBack) -> Maxima:
    """max_i |r_i|."""
    return largest(np.concatenate((r, -r)), lambda w: pull_back(w[: len(r)] - w[len(r) :]))


def sum_of_sizes(r: Array, pull_back: PullBack) -> Maxima:
    """Σ |r_i|."""
    return Maxima(np.array([r, -r]), lambda w: pull_back(w[0] - w[1]))


def sum_of_positive_parts(r: Array, pull_back: PullBack) -> Maxima:
    """Σ max(0, r_i)."""
    return Maxima(np.array([np.zeros(len(r)), r]), lambda w: pull_back(w[1]))


def _evaluate(terms: Terms, n: int, x: Array, mu: float) -> tuple[float, Array, float]:
    """f_μ, its gradient and f. With μ = 0 a tie goes to the first piece."""
    f_mu, g, f = 0.0, np.zeros(n), 0.0
    with np.errstate(over="ignore", invalid="ignore"):
        for values, pull_back in terms(as_point(x, n)):
            top = values.max(axis=0)
            if mu:
                weights = np.exp((values - top) / mu)
                totals = weights.sum(axis=0)
                f_mu += mu * np.log(totals / len(values)).sum()
                weights /= totals
            else:
                weights = np.zeros(values.shape)
                weights[values.argmax(axis=0), np.arange(len(top))] = 1.0
            f += top.sum()
            g += pull_back(weights)
    return float(f + f_mu), g, float(f)


def smoothing(terms: Terms, n: int) -> Callable[[float], Smoothed]:
    return partial(Smoothed, partial(_evaluate, terms, n))


def piecewise(terms: Terms, x0: Any, f_star: float | None, **about_f_star: Any) -> Problem:
    n = len(x0)
    return Problem(lambda x: _evaluate(terms, n, x, 0.0)[:2], x0, f_star, smoothing(terms, n), **about_f_star)
