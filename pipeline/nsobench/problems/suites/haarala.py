"""The ten large-scale problems of Haarala, Miettinen and Mäkelä (2004).

In the chained ones, a = x_i and b = x_{i+1} for i = 1..n−1.
"""

import math
from collections.abc import Callable
from typing import Annotated

import numpy as np
from annotated_types import Ge

from nsobench.core.problem import Array, Function, Problem
from nsobench.core.registry import problem

Size = Annotated[int, Ge(2)]
# Each piece of a chain is its value and its derivatives by a and by b.
Pieces = Callable[[Array, Array], list[tuple[Array, Array, Array]]]


def _chain(pieces: Pieces, sum_first: bool = False) -> Function:
    """Σ_i max_k piece_k(a, b), or with `sum_first` max_k Σ_i piece_k(a, b)."""

    def fun(x: Array) -> tuple[float, Array]:
        with np.errstate(over="ignore", invalid="ignore"):
            table = np.array(pieces(x[:-1], x[1:]))
            if sum_first:
                values, by_a, by_b = table[table[:, 0].sum(axis=1).argmax()]
            else:
                values, by_a, by_b = table[table[:, 0].argmax(axis=0), :, np.arange(len(x) - 1)].T
            return values.sum(), np.append(by_a, 0.0) + np.append(0.0, by_b)

    return fun


def _alternating(n: int, odd: float, even: float) -> Array:
    return np.where(np.arange(n) % 2, even, odd)


@problem
def maxq(seed: int, *, n: Size = 1000) -> Problem:
    """MAXQ: the largest square of an entry."""

    def fun(x: Array) -> tuple[float, Array]:
        i, g = abs(x).argmax(), np.zeros(n)
        g[i] = 2 * x[i]
        return x[i] ** 2, g

    i = np.arange(1.0, n + 1)
    return Problem(fun, np.where(i <= n / 2, i, -i), f_star=0.0)


@problem
def mxhilb(seed: int, *, n: Size = 1000) -> Problem:
    """MXHILB: the largest entry, in size, of the Hilbert matrix times x."""
    # Row i of the Hilbert matrix is a window onto this vector, so the matrix is never stored.
    reciprocals = 1 / np.arange(1.0, 2 * n)

    def fun(x: Array) -> tuple[float, Array]:
        y = np.correlate(reciprocals, x)
        i = abs(y).argmax()
        return abs(y[i]), np.sign(y[i]) * reciprocals[i : i + n]

    return Problem(fun, np.ones(n), f_star=0.0)


@problem
def chained_lq(seed: int, *, n: Size = 1000) -> Problem:
    """Chained LQ."""

    def pieces(a: Array, b: Array) -> list[tuple[Array, Array, Array]]:
        falling = np.full(n - 1, -1.0)
        return [(-a - b, falling, falling), (-a - b + a * a + b * b - 1, 2 * a - 1, 2 * b - 1)]

    return Problem(_chain(pieces), np.full(n, -0.5), f_star=-(n - 1) * math.sqrt(2))


def _cb3(a: Array, b: Array) -> list[tuple[Array, Array, Array]]:
    growth, cube = 2 * np.exp(b - a), a * a * a
    return [
        (a * cube + b * b, 4 * cube, 2 * b),
        ((2 - a) ** 2 + (2 - b) ** 2, 2 * a - 4, 2 * b - 4),
        (growth, -growth, growth),
    ]


@problem
def chained_cb3_1(seed: int, *, n: Size = 1000) -> Problem:
    """Chained CB3 I: a sum of maxima."""
    return Problem(_chain(_cb3), np.full(n, 2.0), f_star=2.0 * (n - 1))


@problem
def chained_cb3_2(seed: int, *, n: Size = 1000) -> Problem:
    """Chained CB3 II: a maximum of sums."""
    return Problem(_chain(_cb3, sum_first=True), np.full(n, 2.0), f_star=2.0 * (n - 1))


@problem
def active_faces(seed: int, *, n: Size = 1000) -> Problem:
    """Number of active faces: the largest ln(1 + |y|) over the entries and their sum. Not convex."""

    def fun(x: Array) -> tuple[float, Array]:
        i, g = abs(x).argmax(), np.zeros(n)
        y, active = (x.sum(), slice(None)) if abs(x.sum()) >= abs(x[i]) else (x[i], slice(i, i + 1))
        g[active] = np.sign(y) / (1 + abs(y))
        return np.log1p(abs(y)), g

    return Problem(fun, np.ones(n), f_star=0.0)


@problem
def brown_2(seed: int, *, n: Size = 1000) -> Problem:
    """Nonsmooth generalisation of Brown's function 2. Not convex."""

    def power(a: Array, b: Array) -> tuple[Array, Array, Array]:
        lower = abs(a) ** (b * b)
        logarithm = np.log(np.where(a == 0, 1.0, abs(a)))  # 0·ln 0 = 0
        return lower * abs(a), (b * b + 1) * lower * np.sign(a), 2 * b * lower * abs(a) * logarithm

    def pieces(a: Array, b: Array) -> list[tuple[Array, Array, Array]]:
        first, second = power(a, b), power(b, a)
        return [(first[0] + second[0], first[1] + second[2], first[2] + second[1])]

    return Problem(_chain(pieces), _alternating(n, -1.0, 1.0), f_star=0.0)


@problem
def chained_mifflin_2(seed: int, *, n: Size = 1000) -> Problem:
    """Chained Mifflin 2. Its optimal value is unknown."""

    def pieces(a: Array, b: Array) -> list[tuple[Array, Array, Array]]:
        q = a * a + b * b - 1
        factor = 2 + 1.75 * np.sign(q)
        return [(factor * q - a, 2 * factor * a - 1, 2 * factor * b)]

    return Problem(_chain(pieces), np.full(n, -1.0))


def _crescent(a: Array, b: Array) -> list[tuple[Array, Array, Array]]:
    disc = a * a + (b - 1) ** 2
    return [(disc + b - 1, 2 * a, 2 * b - 1), (b + 1 - disc, -2 * a, 3 - 2 * b)]


@problem
def chained_crescent_1(seed: int, *, n: Size = 1000) -> Problem:
    """Chained Crescent I: a maximum of sums. Not convex."""
    return Problem(_chain(_crescent, sum_first=True), _alternating(n, -1.5, 2.0), f_star=0.0)


@problem
def chained_crescent_2(seed: int, *, n: Size = 1000) -> Problem:
    """Chained Crescent II: a sum of maxima. Not convex."""
    return Problem(_chain(_crescent), _alternating(n, -1.5, 2.0), f_star=0.0)
