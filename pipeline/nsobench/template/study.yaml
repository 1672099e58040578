# Run this study from its folder:  nsobench run study.yaml
# `nsobench list study.yaml` shows every solver and problem with its options.
title: My first study
output: results
plugins: [my_methods.py]

experiments:
  demo:
    problems:
      - {name: robust_fit, n: 20}        # from my_methods.py
      - {name: les_houches, n: 20}
    solvers:
      - {name: my_method, rate: [0.1, 1]}  # a list is swept
      - bfgs
      - lbfgs_scaled
      - subgradient
    m: 10                                # the memory of the solvers that take one
    mu: 0                                # 0 is the nonsmooth function; try [0, 1e-4]
    seeds: [0, 1, 2]
    max_evaluations: 2000
