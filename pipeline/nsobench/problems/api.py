"""The problems without the pipeline."""

from typing import Any

from nsobench.core import registry
from nsobench.core.problem import Problem
from nsobench.problems import catalog  # noqa: F401


def make_problem(name: str, seed: int = 0, **options: Any) -> Problem:
    """Build a registered problem. The seed alone decides the instance and the start point."""
    entry = registry.problem[name]
    return entry.build(seed, entry.resolve(options))
