"""Bias correction of the minimum estimator, from "Compressed Counting Meets Compressed Sensing".

By equation 25 the estimator of x_i runs high by θ_i D_{M,α}, where θ_i^α is Σ x^α over the other keys.
"""

import math

import numpy as np

from sketch import theory
from sketch.errors import QueryError
from sketch.jit.kernel import Floats


def require_correctable(alpha: float, measurements: int, dense: bool) -> None:
    if not dense:
        raise QueryError(
            "the bias is known only for a dense design, in which every key adds to every counter; "
            "leave bias_correction out, or use density 1"
        )
    if alpha * measurements <= 1:
        raise QueryError(
            f"the bias is infinite unless alpha × measurements > 1, and here it is {alpha * measurements:g}; "
            "leave bias_correction out, or use more measurements"
        )


def corrected(minimum: Floats, log_measurements: Floats, alpha: float) -> Floats:
    """Minimum estimates less their expected excess, given ln y_j of true S(α, 1, 1) entries.

    At α = 1/2 this is equation 29.
    """
    power_sum = math.exp(_log_power_sum(log_measurements, alpha))
    constant = theory.bias_constant(len(log_measurements), alpha)
    with np.errstate(over="ignore", divide="ignore"):  # θ may pass float64 where θ D does not.
        log_theta = np.log(np.abs(power_sum - minimum**alpha)) / alpha
        excess: Floats = np.exp(log_theta + np.log(constant))
    return minimum - excess


def _log_power_sum(log_measurements: Floats, alpha: float) -> float:
    """The power-mean estimate of Σ x^α, without its bias of order 1/M."""
    from scipy.special import logsumexp

    if np.isneginf(log_measurements).any():
        return -math.inf
    count, delta = len(log_measurements), 1 - alpha
    log_mean = logsumexp(-alpha / delta * log_measurements) - math.log(count)
    log_moment = math.lgamma(1 + 1 / delta) - math.lgamma(1 + alpha / delta)
    log_moment += math.log(math.cos(math.pi * alpha / 2)) / delta
    bias = delta * (delta + 1) * (3 - 2 * delta) / 2
    return float(math.log1p(-bias / count) + delta * (log_moment - log_mean))
