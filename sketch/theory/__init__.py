"""The papers' probabilities and sample sizes, as functions. A bad argument raises `InputError`."""

from sketch.theory.bias import bias_constant, log_bias_constant
from sketch.theory.binary import (
    binary_efficiency,
    poisson_efficiency,
    poisson_error_probability,
    poisson_measurements,
)
from sketch.theory.dense import (
    dense_error_bound,
    dense_error_probability,
    dense_measurements,
    dense_measurements_asymptotic,
    dense_measurements_simple,
)
from sketch.theory.limits import (
    large_alpha_measurements,
    small_alpha_error_probability,
    small_alpha_measurements,
    worst_case_measurements,
)
from sketch.theory.ratio import c_alpha, f_alpha, ratio_cdf
from sketch.theory.registers import (
    norm_error_probability,
    norm_measurements,
    point_error_probability,
    point_measurements,
)
from sketch.theory.sparse import (
    best_density,
    sparse_error_probability,
    sparse_measurements,
    stratified_error_probability,
)

__all__ = [
    "best_density",
    "bias_constant",
    "binary_efficiency",
    "c_alpha",
    "dense_error_bound",
    "dense_error_probability",
    "dense_measurements",
    "dense_measurements_asymptotic",
    "dense_measurements_simple",
    "f_alpha",
    "large_alpha_measurements",
    "log_bias_constant",
    "norm_error_probability",
    "norm_measurements",
    "point_error_probability",
    "point_measurements",
    "poisson_efficiency",
    "poisson_error_probability",
    "poisson_measurements",
    "ratio_cdf",
    "small_alpha_error_probability",
    "small_alpha_measurements",
    "sparse_error_probability",
    "sparse_measurements",
    "stratified_error_probability",
    "worst_case_measurements",
]
