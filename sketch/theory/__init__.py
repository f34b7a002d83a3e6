"""The papers' probabilities and sample sizes, as functions. A bad argument raises `InputError`."""

from sketch.theory.bias import bias_constant, log_bias_constant
from sketch.theory.dense import (
    dense_error_bound,
    dense_error_probability,
    dense_measurements,
    dense_measurements_asymptotic,
    dense_measurements_simple,
)
from sketch.theory.ratio import c_alpha, f_alpha, ratio_cdf
from sketch.theory.sparse import (
    best_density,
    sparse_error_probability,
    sparse_measurements,
    stratified_error_probability,
)

__all__ = [
    "best_density",
    "bias_constant",
    "c_alpha",
    "dense_error_bound",
    "dense_error_probability",
    "dense_measurements",
    "dense_measurements_asymptotic",
    "dense_measurements_simple",
    "f_alpha",
    "log_bias_constant",
    "ratio_cdf",
    "sparse_error_probability",
    "sparse_measurements",
    "stratified_error_probability",
]
