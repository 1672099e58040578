"""Eigenvalue machinery that the semidefinite problems share."""
