"""The formulas of the papers behind the sketches. `sketch.plan` uses them to choose a size.

- The *dense paper* is Li, Zhang and Zhang, "Compressed Counting Meets Compressed Sensing".
- The *very sparse paper* is Li, Zhang and Zhang, "Sparse Recovery with Very Sparse Compressed Counting".
- The *max-stable paper* is Stoev and Taqqu, "Max-stable sketches: estimation of ℓα-norms, dominance norms and
  point queries for non-negative signals".

The *signal* is the vector of counts x, and it is *binary* if each count is 0 or 1. A *design* adds each key
to a share γ of the M measurements, with random weights. It is *dense* if γ is 1. A key's *error probability*
is the probability that a scan overestimates its count by ε or more. To *size* a design is to find the M at
which none of the N keys has such an error, except with probability δ. θ is the norm (Σ x^α)^(1/α), and S₁ and
S₂ are independent variables of the α-stable distribution S(α, 1, 1).

Unless a function says otherwise, `alpha` and `delta` are above 0 and under 1, `density` is above 0 and at
most 1, `epsilon` and `power_sum` are above 0, and `domain`, `sparsity` and `measurements` are whole numbers
from 1. Every function raises `InputError` for an argument that is out of range. One that returns a size
raises `LimitError` if that would pass 2^63, or 2^40 for a norm.
"""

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
