"""Importing this registers the built-in solvers."""

from nsobench.solvers import bfgs, continuation, gradient, lbfgs, scipy_baselines, subgradient  # noqa: F401
