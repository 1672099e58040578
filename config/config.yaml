# Asl and Overton, "Behavior of Limited Memory BFGS when Applied to Nonsmooth Functions and their
# Nesterov Smoothings", at the paper's sizes and budgets. Figures and tables bear the paper's numbers,
# and `paper:` holds the values that it prints. See docs/reproduction.md.
title: L-BFGS on nonsmooth functions and their Nesterov smoothings
output: results
claims: asl_overton

experiments:
  memory_map:
    title: The unbounded function, over a and m
    description: f(x) = a|x1| + x2 + ... + xn with n = 30. A method fails if it breaks down, though f is unbounded below.
    problems:
      name: unbounded
      n: 30
      a: [5.5, 6.5, 7.5, 8.5, 9.1, 9.5, 10.2, 11.3, 14, 18, 24, 32, 45, 64, 90, 128, 180, 256, 360, 512, 1024, 2048, 4096]
    solvers: [bfgs, lbfgs_scaled]
    m: [1, 2, 3, 5, 7, 10]
    seeds: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]
    max_evaluations: 10000
    figures:
      failure_map:
        kind: failure_map
        title: Where scaled L-BFGS-m fails on the unbounded function, n = 30
        select: {solver: lbfgs_scaled}
        boundaries: [lbfgs1_proved, lbfgs1_observed]
      convergence: {kind: convergence, title: Either side of the threshold, select: {problem: ["unbounded[a=8.5]", "unbounded[a=11.3]"], m: [1, 2]}}

  armijo_map:
    title: The unbounded function, over a and c1
    problems: {name: unbounded, n: 30, a: [5.5, 6.5, 7.5, 8.5, 9.5, 10.5, 11.5, 13, 15, 18, 22, 28, 36, 48]}
    solvers:
      - {name: gradient, c1: &c1 [0.001, 0.002, 0.005, 0.01, 0.02, 0.04, 0.07, 0.12, 0.2, 0.3, 0.45]}
      - {name: lbfgs_scaled, c1: *c1}
    m: 1
    seeds: &five [0, 1, 2, 3, 4]
    max_evaluations: 3000
    figures:
      failure_map:
        kind: failure_map
        title: Where the gradient method and scaled L-BFGS-1 fail on the unbounded function, n = 30
        y: c1
        boundaries: [gradient_armijo, lbfgs1_armijo, lbfgs1_proved, lbfgs1_observed]
      convergence:
        kind: convergence
        title: The gradient method succeeds where L-BFGS-1 fails, a = 13
        select: {problem: "unbounded[a=13]", solver: ["gradient[c1=0.01]", "lbfgs_scaled[c1=0.01]"]}

  les_houches:
    title: Les Houches
    problems: {name: les_houches, n: 500}
    solvers: &four [bfgs, lbfgs_scaled, lbfgs_unscaled, subgradient]
    m: [1, 20]
    seeds: *five
    max_evaluations: 10000
    figures:
      figure_01: {kind: evaluations, title: "Figure 1: Les Houches, n = 500, m = 1", select: {m: 1}}
      figure_02: {kind: evaluations, title: "Figure 2: Les Houches, n = 500, m = 20", select: {m: 20}}
    tables:
      final_values:
        kind: final_values
        title: Final values, beside those in the paper's text
        paper: {optimum: 0, bfgs: 1e-5, lbfgs_scaled m=20: 0.47, lbfgs_unscaled m=20: 0.998, subgradient: 1.083}

  les_houches_smoothed:
    title: Smoothed Les Houches
    problems: {name: les_houches, n: 500}
    solvers: &three [bfgs, lbfgs_scaled, lbfgs_unscaled]
    m: [1, 20]
    mu: &sweep [1, 1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10, 1e-11, 1e-12, 1e-13, 1e-14, 1e-15, 1e-16]
    seeds: *five
    max_iterations: 10000
    figures:
      figure_03: {kind: mu_sweep, title: "Figure 3: smoothed Les Houches, m = 1", select: {m: 1}, quantity: f}
      figure_04: {kind: mu_sweep, title: "Figure 4: smoothed Les Houches, m = 20", select: {m: 20}, quantity: f}
      convergence: &some_mu {kind: convergence, select: {mu: [1e-2, 1e-4, 1e-7, 1e-12]}}

  max_eigenvalue:
    title: Max eigenvalue
    problems: &pencil {name: max_eigenvalue, size: 50, n: 49}
    solvers: *four
    m: [1, 20]
    seeds: *five
    max_evaluations: 10000
    figures:
      figure_05: {kind: evaluations, title: "Figure 5: max eigenvalue, m = 1", select: {m: 1}}
      figure_06: {kind: evaluations, title: "Figure 6: max eigenvalue, m = 20", select: {m: 20}}
    tables:
      table_1:
        kind: eigenvalues
        title: "Table 1: the top eigenvalues, m = 1 (the paper's instance is another)"
        select: {m: 1}
        paper:
          optimum: &sdpt3 [7.82702970305352, 7.82702970305349, 7.82702970305348, 7.82702970305346, 7.82702970305334, 7.70350538019538]
          bfgs: [7.82702970306035, 7.82702970306035, 7.82702970306034, 7.82702970306031, 7.82702970306017, 7.70350432059448]
          lbfgs_scaled m=1: [8.08455876518360, 8.08455876518359, 8.08197715145863, 8.05541534062475, 7.84362627205676, 7.56258926523925]
          lbfgs_unscaled m=1: [7.85155000878711, 7.85155000044960, 7.85154996050940, 7.85141043900471, 7.69075549655739, 7.48734455288558]
          subgradient: [7.82953885641783, 7.82746561454846, 7.82673229360627, 7.82472408900949, 7.82286893229481, 7.70188538367848]
      table_2:
        kind: eigenvalues
        title: "Table 2: the top eigenvalues, m = 20 (the paper's instance is another)"
        select: {solver: [lbfgs_scaled, lbfgs_unscaled], m: 20}
        paper:
          optimum: *sdpt3
          lbfgs_scaled m=20: [7.82959659952176, 7.82959659952176, 7.82959659952174, 7.82959659952166, 7.82959659950328, 7.62982269438813]
          lbfgs_unscaled m=20: [7.82735384547039, 7.82735380191247, 7.82735377961470, 7.82735377236995, 7.82735372682267, 7.69181664817458]

  max_eigenvalue_smoothed:
    title: Smoothed max eigenvalue
    problems: *pencil
    solvers: *three
    m: [1, 20]
    mu: *sweep
    max_iterations: 100000
    figures:
      figure_07: {kind: mu_sweep, title: "Figure 7: smoothed max eigenvalue, m = 1", select: {m: 1}, baseline: bfgs}
      figure_08: {kind: mu_sweep, title: "Figure 8: smoothed max eigenvalue, m = 20", select: {m: 20}, baseline: bfgs}
      convergence: *some_mu
    tables:
      table_3:
        kind: eigenvalues
        title: "Table 3: the top eigenvalues with μ = 1e-7, m = 1 (the paper's instance is another)"
        select: {m: 1, mu: 1e-7}
        paper:
          optimum: *sdpt3
          bfgs mu=1e-07: [7.82702976093363, 7.82702968960443, 7.82702966768912, 7.82702963829977, 7.82702954704101, 7.70350539089203]
          lbfgs_scaled m=1 mu=1e-07: [7.82702978971152, 7.82702971836333, 7.82702969644540, 7.82702966707913, 7.82702957585856, 7.70374015675041]
          lbfgs_unscaled m=1 mu=1e-07: [7.82703432112405, 7.82703424950540, 7.82703422776180, 7.82703419808905, 7.82703410710019, 7.69886385782543]
      table_4:
        kind: eigenvalues
        title: "Table 4: the top eigenvalues with μ = 1e-7, m = 20 (the paper's instance is another)"
        select: {solver: [lbfgs_scaled, lbfgs_unscaled], m: 20, mu: 1e-7}
        paper:
          optimum: *sdpt3
          lbfgs_scaled m=20 mu=1e-07: [7.82702976201688, 7.82702969067290, 7.82702966877706, 7.82702963938214, 7.82702954813253, 7.70348252862186]
          lbfgs_unscaled m=20 mu=1e-07: [7.82702976326908, 7.82702969273000, 7.82702966880138, 7.82702964120678, 7.82702954355970, 7.70344821498698]

  max_eigenvalue_gain:
    title: What smoothing gains on max eigenvalue
    description: The comparison of Tables 1 to 4 on five instances, with one budget for both sides.
    problems: *pencil
    solvers: &two [bfgs, lbfgs_scaled]
    m: [1, 20]
    mu: [0, 1e-7]
    seeds: *five
    max_iterations: 100000

  max_cut:
    title: Max Cut on G1
    problems: &g1 {name: max_cut, graph: G1, form: printed}
    solvers: *four
    m: [5, 20]
    max_evaluations: 10000
    figures:
      figure_09: {kind: evaluations, title: "Figure 9: Max Cut on G1, m = 5", select: {m: 5}}
      figure_10: {kind: spectrum, title: "Figure 10: the dual slack matrix on G1, m = 5", select: {m: 5}}
      figure_11: {kind: evaluations, title: "Figure 11: Max Cut on G1, m = 20", select: {m: 20}}
      figure_12: {kind: spectrum, title: "Figure 12: the dual slack matrix on G1, m = 20", select: {m: 20}}

  max_cut_smoothed:
    title: Smoothed Max Cut on G1
    problems: *g1
    solvers: *two
    m: [5, 20]
    mu: [0, 1e-7]
    max_evaluations: 10000
    figures:
      figure_13: {kind: evaluations, title: "Figure 13: smoothed Max Cut on G1, μ = 1e-7", select: {mu: 1e-7}}
    tables:
      table_5:
        kind: final_values
        title: "Table 5: final values on G1"
        paper:
          optimum: 12083.19765454945
          bfgs mu=1e-07: 12083.83341694415
          bfgs: 12083.20108505506
          lbfgs_scaled m=20 mu=1e-07: 12085.35533081401
          lbfgs_scaled m=20: 12083.97779371002
          lbfgs_scaled m=5 mu=1e-07: 12848.47893036591
          lbfgs_scaled m=5: 12143.81352524515

  matrix_completion:
    title: Matrix completion
    problems: &completion {name: matrix_completion, rows: 20, columns: 160, rank: 3, density: 0.2, start: normal}
    solvers: *four
    m: [5, 20]
    seeds: *five
    max_evaluations: 10000
    figures:
      figure_14: {kind: evaluations, title: "Figure 14: matrix completion, m = 5", select: {m: 5}}
      figure_15: {kind: spectrum, title: "Figure 15: the dual slack matrix of matrix completion, m = 5", select: {m: 5}}
      figure_16: {kind: evaluations, title: "Figure 16: matrix completion, m = 20", select: {m: 20}}
      figure_17: {kind: spectrum, title: "Figure 17: the dual slack matrix of matrix completion, m = 20", select: {m: 20}}

  matrix_completion_smoothed:
    title: Smoothed matrix completion
    problems: *completion
    solvers: *two
    m: [5, 20]
    mu: [0, 1e-7]
    seeds: *five
    max_evaluations: 10000
    figures:
      figure_18: {kind: evaluations, title: "Figure 18: smoothed matrix completion, μ = 1e-7", select: {mu: 1e-7}}
    tables:
      table_6:
        kind: final_values
        title: "Table 6: final values of matrix completion (the paper's instance is another)"
        paper:
          optimum: -1.53978555575175
          bfgs mu=1e-07: -1.53941270679104
          bfgs: -1.53946718487809
          lbfgs_scaled m=20 mu=1e-07: -1.52686081626082
          lbfgs_scaled m=20: -1.52864965852708
          lbfgs_scaled m=5 mu=1e-07: -1.51868588317043
          lbfgs_scaled m=5: -1.50422184883968

  # Not in the paper. The other methods' cells are shared with the experiments above.
  continuation:
    title: "Beyond the paper: smoothing continuation"
    description: Scaled L-BFGS-20 on a falling sequence of μ, against the paper's methods and Nesterov's own, with and without a fixed μ.
    problems: [*pencil, *completion, {name: les_houches, n: 500}]
    solvers: [lbfgs_continuation, bfgs, lbfgs_scaled, lbfgs_unscaled, subgradient, accelerated_gradient]
    m: 20
    mu: [0, 1e-4]
    seeds: *five
    max_evaluations: 10000

  continuation_g1:
    title: "Beyond the paper: smoothing continuation on G1"
    problems: *g1
    solvers: [lbfgs_continuation, bfgs, lbfgs_scaled, lbfgs_unscaled, subgradient]
    m: 20
    max_evaluations: 10000
