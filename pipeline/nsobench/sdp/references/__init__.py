"""Reference optima, by methods independent of the solvers under study."""
