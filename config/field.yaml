# Every fitting solver on the field's standard test sets. docs/field.md has the ranking.
# Starts are moved by the seed, since the published ones are periodic or lie on kinks.
title: The field's baselines on the standard test sets
output: results-field

experiments:
  luksan_vlcek:
    title: The 24 small problems of Lukšan and Vlček
    problems: {suite: luksan_vlcek}
    solvers: &everyone
      - bfgs
      - lbfgs_scaled
      - lbfgs_unscaled
      - lbfgs_continuation
      - proximal_bundle
      - gradient_sampling
      - polyak_subgradient
      - subgradient
      - gradient
      - accelerated_gradient
      - scipy_bfgs
      - scipy_lbfgsb
    seeds: &three [0, 1, 2]
    perturb_start: 1e-6
    max_evaluations: 10000

  large:
    title: Haarala's ten and the ten of TEST29, n = 100
    problems: [{suite: haarala, n: 100}, {suite: test29, n: 100}]
    solvers: *everyone
    seeds: *three
    perturb_start: 1e-6
    max_evaluations: 10000

  recent:
    title: Seven problems from recent papers
    problems: {suite: recent}
    solvers: *everyone
    seeds: *three
    perturb_start: 1e-6
    max_evaluations: 10000

  # The same cells again, for one ranking.
  everything:
    title: All 51 problems
    problems: [{suite: luksan_vlcek}, {suite: haarala, n: 100}, {suite: test29, n: 100}, {suite: recent}]
    solvers: *everyone
    seeds: *three
    perturb_start: 1e-6
    max_evaluations: 10000
    figures:
      performance_profile: {kind: performance_profile, tolerance: [1e-2, 1e-4, 1e-6, 1e-8]}
      seconds: {kind: performance_profile, title: Performance profile in time, cost: seconds}
