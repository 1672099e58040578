"""The findings of Asl and Overton, "Behavior of Limited Memory BFGS when Applied to Nonsmooth Functions and
their Nesterov Smoothings", as tests on the experiments of config/config.yaml. One problem a file.
"""

from nsobench.report.claims.asl_overton import (
    conclusion,
    les_houches,
    matrix_completion,
    max_cut,
    max_eigenvalue,
    unbounded,
)

TOPICS = [
    module.TOPIC
    for module in (unbounded, les_houches, max_eigenvalue, max_cut, matrix_completion, conclusion)
]
