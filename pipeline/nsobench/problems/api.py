"""The problems without the pipeline."""

from typing import Any

from nsobench.core import registry
from nsobench.core.problem import Problem
from nsobench.problems import catalog  # noqa: F401


def make_problem(name: str, seed: int = 0, **options: Any) -> Problem:
    """Build a registered problem.

    name: as `nsobench list` shows it.
    seed: it alone decides the instance and the start point.
    options: that problem's.

    >>> problem = make_problem("maxq", n=4)
    >>> problem.x0, problem.f_star
    (array([ 1.,  2., -3., -4.]), 0.0)
    """
    entry = registry.problem[name]
    return entry.build(seed, entry.resolve(options))
