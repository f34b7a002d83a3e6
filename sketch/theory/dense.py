"""Error and sample size of the minimum estimator in a dense design.

Equation numbers are those of "Compressed Counting Meets Compressed Sensing". `power_sum` is θ^α = Σ x^α.
Each size keeps all `domain` estimates less than `epsilon` over the truth, with probability 1 − `delta`.
"""

import math

from sketch.theory.checks import count, log_odds, measurements_for, stable_index
from sketch.theory.ratio import bounded_exp, c_alpha, load_of, power_cdf, rate_of


def dense_error_probability(*, measurements: int, power_sum: float, alpha: float, epsilon: float) -> float:
    """Compute one key's error probability in a dense design (dense paper, equation 17).

    Args:
        measurements: M, the number of measurements.
        power_sum: Σ x^α over the other keys' counts.
        alpha: α, the sketch's `alpha`.
        epsilon: ε, the error allowed in a count.

    Returns:
        The probability.
    """
    return math.exp(-count("measurements", measurements) * _exact_rate(power_sum, alpha, epsilon))


def dense_error_bound(*, measurements: int, power_sum: float, alpha: float, epsilon: float) -> float:
    """Bound `theory.dense_error_probability` by a simpler formula (dense paper, equation 18).

    Args:
        measurements: M, the number of measurements.
        power_sum: Σ x^α over the other keys' counts.
        alpha: α, the sketch's `alpha`.
        epsilon: ε, the error allowed in a count.

    Returns:
        A number that is at least the probability if ε ≤ θ, and is close to it only as α nears 0.
    """
    return math.exp(-count("measurements", measurements) * _simple_rate(power_sum, alpha, epsilon))


def dense_measurements(*, domain: int, power_sum: float, alpha: float, epsilon: float, delta: float) -> int:
    """Size a dense design from its exact error probability (dense paper, equation 21).

    Args:
        domain: N, the number of possible keys.
        power_sum: Σ x^α over the counts.
        alpha: α, the sketch's `alpha`.
        epsilon: ε, the error allowed in a count.
        delta: δ, the probability of failure.

    Returns:
        The number of measurements M.
    """
    return measurements_for(log_odds(domain, delta), _exact_rate(power_sum, alpha, epsilon))


def dense_measurements_simple(
    *, domain: int, power_sum: float, alpha: float, epsilon: float, delta: float
) -> int:
    """Size a dense design from `theory.dense_error_bound` (dense paper, equation 22).

    The size is enough if ε ≤ θ, and is tight as α nears 0. The paper's conference version misprints the
    exponent as α.

    Args:
        domain: N, the number of possible keys.
        power_sum: Σ x^α over the counts.
        alpha: α, the sketch's `alpha`.
        epsilon: ε, the error allowed in a count.
        delta: δ, the probability of failure.

    Returns:
        M = ln(N/δ) / ln(1 + (ε/θ)^(α/(1−α))), rounded up.
    """
    return measurements_for(log_odds(domain, delta), _simple_rate(power_sum, alpha, epsilon))


def dense_measurements_asymptotic(
    *, domain: int, power_sum: float, alpha: float, epsilon: float, delta: float
) -> int:
    """Size a dense design as ε/θ nears 0 (dense paper, equation 23, and equation 24 at α = 0.5).

    Args:
        domain: N, the number of possible keys.
        power_sum: Σ x^α over the counts.
        alpha: α, the sketch's `alpha`.
        epsilon: ε, the error allowed in a count.
        delta: δ, the probability of failure.

    Returns:
        M = C_α (θ/ε)^α ln(N/δ), rounded up.
    """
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
