# How far the paper's claims depend on two choices that it leaves open: the scaling of Max Cut, and the
# start of matrix completion. The report judges each claim for each choice. See docs/reproduction.md.
title: How the verdicts depend on our choices
output: results-sensitivity
claims: asl_overton

experiments:
  max_cut:
    title: Max Cut on G1, in both forms
    problems: &g1 {name: max_cut, graph: G1, form: [printed, standard]}
    solvers: &four [bfgs, lbfgs_scaled, lbfgs_unscaled, subgradient]
    m: [5, 20]
    seeds: &three [0, 1, 2]
    max_evaluations: 10000

  max_cut_smoothed:
    title: Smoothed Max Cut on G1, in both forms
    problems: *g1
    solvers: &two [bfgs, lbfgs_scaled]
    m: [5, 20]
    mu: [0, 1e-7]
    seeds: *three
    max_evaluations: 10000

  continuation_g1:
    title: Continuation on G1, in both forms
    problems: *g1
    solvers: lbfgs_continuation
    seeds: *three
    max_evaluations: 10000

  matrix_completion:
    title: Matrix completion, from both starts
    problems: &completion {name: matrix_completion, start: [normal, zero]}
    solvers: *four
    m: [5, 20]
    seeds: &five [0, 1, 2, 3, 4]
    max_evaluations: 10000

  matrix_completion_smoothed:
    title: Smoothed matrix completion, from both starts
    problems: *completion
    solvers: *two
    m: [5, 20]
    mu: [0, 1e-7]
    seeds: *five
    max_evaluations: 10000
