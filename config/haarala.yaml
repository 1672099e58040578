# The large-scale test set of Haarala, Miettinen and Mäkelä (2004), from its published starts.
# Those are periodic, which flatters some solvers; field.yaml perturbs them.
title: Large-scale nonsmooth test problems
output: results-haarala

experiments:
  haarala:
    problems: {suite: haarala, n: 1000}
    solvers: [bfgs, lbfgs_scaled, lbfgs_unscaled, subgradient, scipy_lbfgsb]
    m: 20
    max_evaluations: 10000
