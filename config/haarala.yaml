# The large-scale test set of Haarala, Miettinen and Mäkelä (2004).
title: Large-scale nonsmooth test problems
output: results-haarala

experiments:
  haarala:
    problems:
      - {name: maxq, n: 1000}
      - {name: mxhilb, n: 1000}
      - {name: chained_lq, n: 1000}
      - {name: chained_cb3_1, n: 1000}
      - {name: chained_cb3_2, n: 1000}
      - {name: active_faces, n: 1000}
      - {name: brown_2, n: 1000}
      - {name: chained_mifflin_2, n: 1000}
      - {name: chained_crescent_1, n: 1000}
      - {name: chained_crescent_2, n: 1000}
    solvers: [bfgs, lbfgs_scaled, lbfgs_unscaled, subgradient, scipy_lbfgsb]
    m: 20
    max_evaluations: 10000
