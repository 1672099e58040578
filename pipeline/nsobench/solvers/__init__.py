"""The built-in solvers, one family a file."""
