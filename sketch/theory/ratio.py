"""The law of S₂/S₁, the ratio of two independent S(α, 1, 1) variables.

A measurement over a key's entry is x_i + θ_i S₂/S₁ (dense paper, equation 9), so every error probability
comes from this law. The papers give it as a double integral. In u = x^α it is one angle of a triangle:

    P(S₂/S₁ ≤ x) = arg(1 + u e^(iπα)) / πα
"""

import math

import numpy as np
from numpy.typing import NDArray

from sketch.theory.checks import stable_index
from sketch.validation import positive_number, real_number

Floats = NDArray[np.float64]

_LOG_LIMIT = 400  # Powers past e^±400 are as good as 0 or ∞, and leave room to multiply.


def ratio_cdf(x: float, alpha: float) -> float:
    """Compute the distribution function of S₂/S₁, to full relative precision however small x is.

    Args:
        x: A finite number that is not negative.
        alpha: α, the sketch's `alpha`.

    Returns:
        P(S₂/S₁ ≤ x).
    """
    alpha = stable_index(alpha)
    return float(power_cdf(real_number("x", x, 0, math.inf) ** alpha, alpha))


def f_alpha(t: float, alpha: float) -> float:
    """Compute the distribution function F_α (dense paper, equations 10 and 11).

    Args:
        t: A finite number that is not negative.
        alpha: α, the sketch's `alpha`.

    Returns:
        F_α(t) = P((S₂/S₁)^(α/(1−α)) ≤ t).
    """
    alpha = stable_index(alpha)
    return float(power_cdf(real_number("t", t, 0, math.inf) ** (1 - alpha), alpha))


def c_alpha(alpha: float) -> float:
    """Compute C_α, for which F_α(t) is about t^(1−α) / C_α at a small t (dense paper, equation 15).

    Args:
        alpha: α, the sketch's `alpha`.

    Returns:
        C_α = πα / sin πα.
    """
    angle = math.pi * stable_index(alpha)
    return angle / math.sin(angle)


def power_cdf(u: float | Floats, alpha: float) -> Floats:
    """P((S₂/S₁)^α ≤ u), unchecked. The ratio and its inverse share a law, so 1/u gives the complement."""
    angle = math.pi * alpha
    return np.asarray(np.arctan2(u * math.sin(angle), 1 + u * math.cos(angle)) / angle)


def load_of(power_sum: object, epsilon: object, alpha: float) -> float:
    """(θ/ε)^α = Σ x^α / ε^α. Beside a load v, a ratio is off by ε or more with probability power_cdf(v)."""
    log_sum = math.log(positive_number("power_sum", power_sum))
    return bounded_exp(log_sum - alpha * math.log(positive_number("epsilon", epsilon)))


def bounded_exp(logarithm: float) -> float:
    return math.exp(min(max(logarithm, -_LOG_LIMIT), _LOG_LIMIT))


def rate_of(hit: float, miss: float) -> float:
    """−ln(miss), where hit + miss = 1, from whichever of the two has kept its precision."""
    if hit < miss:
        return -math.log1p(-hit)
    return -math.log(miss) if miss else math.inf
