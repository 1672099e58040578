# Max Cut on large graphs, by continuation with the sparse oracle, which forms no N×N matrix.
title: Large Max Cut relaxations
output: results-large

experiments:
  large:
    problems: {name: max_cut, graph: [G43, G22, G55], oracle: sparse, start: row_norms}
    solvers: {name: lbfgs_continuation, tolerance: 1e-7}
    m: 20
    max_evaluations: 10000
    max_seconds: 840
