"""Error and sample size of the minimum estimator in a dense design.

Equation numbers are those of "Compressed Counting Meets Compressed Sensing". `power_sum` is θ^α = Σ x^α.
Each size keeps all `domain` estimates less than `epsilon` over the truth, with probability 1 − `delta`.
"""

import math

from sketch.theory.checks import count, log_odds, measurements_for, stable_index
from sketch.theory.ratio import bounded_exp, c_alpha, load_of, power_cdf, rate_of


def dense_error_probability(*, measurements: int, power_sum: float, alpha: float, epsilon: float) -> float:
    """P(x̂_i − x_i ≥ ε) when the other keys have this `power_sum`: equation 17."""
    return math.exp(-count("measurements", measurements) * _exact_rate(power_sum, alpha, epsilon))


def dense_error_bound(*, measurements: int, power_sum: float, alpha: float, epsilon: float) -> float:
    """Equation 18: simpler than equation 17, above it when ε ≤ θ, and sharp only as α → 0."""
    return math.exp(-count("measurements", measurements) * _simple_rate(power_sum, alpha, epsilon))


def dense_measurements(*, domain: int, power_sum: float, alpha: float, epsilon: float, delta: float) -> int:
    """The size from the exact error probability: equation 21."""
    return measurements_for(log_odds(domain, delta), _exact_rate(power_sum, alpha, epsilon))


def dense_measurements_simple(
    *, domain: int, power_sum: float, alpha: float, epsilon: float, delta: float
) -> int:
    """ln(N/δ) / ln(1 + (ε/θ)^(α/(1−α))): equation 22. It suffices when ε ≤ θ, and is sharp as α → 0.

    The conference version prints the exponent as α.
    """
    return measurements_for(log_odds(domain, delta), _simple_rate(power_sum, alpha, epsilon))


def dense_measurements_asymptotic(
    *, domain: int, power_sum: float, alpha: float, epsilon: float, delta: float
) -> int:
    """C_α (θ/ε)^α ln(N/δ): equation 23, the limit of equation 21 as ε/θ → 0. At α = 0.5 it is equation 24."""
    alpha = stable_index(alpha)
    rate = 1 / (c_alpha(alpha) * load_of(power_sum, epsilon, alpha))
    return measurements_for(log_odds(domain, delta), rate)


def _exact_rate(power_sum: float, alpha: float, epsilon: float) -> float:
    alpha = stable_index(alpha)
    load = load_of(power_sum, epsilon, alpha)
    return rate_of(hit=float(power_cdf(1 / load, alpha)), miss=float(power_cdf(load, alpha)))


def _simple_rate(power_sum: float, alpha: float, epsilon: float) -> float:
    alpha = stable_index(alpha)
    return math.log1p(bounded_exp(-math.log(load_of(power_sum, epsilon, alpha)) / (1 - alpha)))
