"""The bias of the minimum estimator in a dense design: E x̂_i = x_i + θ_i D_{M,α}."""

import math
from functools import lru_cache

import numpy as np

from sketch.errors import InputError
from sketch.theory.checks import count
from sketch.validation import real_number

_STEP = 1 / 64  # The integrand's peak is √α wide in ln v, so at least six steps.
_LOG_V = np.arange(-40, 7, _STEP)


def bias_constant(measurements: int, alpha: float) -> float:
    """Compute D_{M,α}, which scales the minimum estimator's bias (dense paper, equation 26).

    It is the mean of the least of M ratios S₂/S₁. At a small α and a large M it rounds to 0, so use
    `theory.log_bias_constant` there.

    Args:
        measurements: M, the number of measurements.
        alpha: α, from 0.01 to 0.99.

    Returns:
        D_{M,α}.

    Raises:
        InputError: An argument is out of range, or αM is not above 1, so that the bias is infinite.
    """
    return math.exp(log_bias_constant(measurements, alpha))


def log_bias_constant(measurements: int, alpha: float) -> float:
    """Compute the logarithm of `theory.bias_constant`, which stays in range where that underflows.

    Args:
        measurements: M, the number of measurements.
        alpha: α, from 0.01 to 0.99.

    Returns:
        ln D_{M,α}.

    Raises:
        InputError: An argument is out of range, or αM is not above 1, so that the bias is infinite.
    """
    measurements, alpha = count("measurements", measurements), real_number("alpha", alpha, 0.01, 0.99)
    if alpha * measurements <= 1 or measurements <= 1 / alpha:
        raise InputError(
            f"the minimum estimator has no finite mean, so no bias to correct, unless alpha × measurements "
            f"is above 1; it is {alpha * measurements:g}, so raise one of them"
        )
    return _log_integral(measurements, alpha)


@lru_cache(maxsize=256)
def _log_integral(measurements: int, alpha: float) -> float:
    """Equation 26 over the ratio's quantiles, t = (sin παp / sin παq)^(1/α) with q = 1 − p.

    D = M ∫ t q^(M−1) dp. Putting q = exp(−v / (M − 1/α)) turns the pole at q = 0 into a factor e^−v, even
    as αM nears 1. What is left is a smooth bump in ln v, on which the trapezoid rule is exact to rounding.
    """
    excess = measurements - 1 / alpha
    v = np.exp(_LOG_V)
    p, q = -np.expm1(-v / excess), np.exp(-v / excess)
    terms = np.log(p * np.sinc(alpha * p) / np.sinc(alpha * q)) / alpha - v + _LOG_V
    return float(np.logaddexp.reduce(terms)) + math.log(_STEP * measurements / excess)
