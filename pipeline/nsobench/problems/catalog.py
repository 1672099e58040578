"""Importing this registers the built-in problems."""

from nsobench.problems import (  # noqa: F401
    les_houches,
    matrix_completion,
    max_cut,
    max_eigenvalue,
    sdp,
    unbounded,
)
from nsobench.problems.suites import haarala  # noqa: F401
