"""Certified bounds on semidefinite programs: reference optima, and `nsobench solve`."""
