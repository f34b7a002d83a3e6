"""The very sparse design's closed forms, as α → 0 and as α → 1.

Equation numbers are those of "Sparse Recovery with Very Sparse Compressed Counting". With `approximate`, a
size is the paper's rounder form, a multiple of K ln(N/δ).
"""

import math

from sketch.theory.checks import count, log_odds, measurements_for
from sketch.validation import positive_number


def small_alpha_error_probability(*, measurements: int, sparsity: int, density: float) -> float:
    """Compute a zero key's error probability as α nears 0 (very sparse paper, equations 31 and 32).

    Args:
        measurements: M, the number of measurements.
        sparsity: K, the number of nonzero keys.
        density: γ, the design's density.

    Returns:
        The probability, for any signal with K nonzero keys.
    """
    return math.exp(-count("measurements", measurements) * _small_alpha_rate(sparsity, density))


def small_alpha_measurements(
    *, domain: int, sparsity: int, density: float, delta: float, approximate: bool = False
) -> int:
    """Size a very sparse design as α nears 0 (very sparse paper, equation 35).

    Args:
        domain: N, the number of possible keys.
        sparsity: K, the number of nonzero keys.
        density: γ, the design's density.
        delta: δ, the probability of failure.
        approximate: Use the simpler K ln(N/δ) / (1 − e^(−γK)), equation 36.

    Returns:
        The number of measurements M.
    """
    keys, density = count("sparsity", sparsity), positive_number("density", density, 1)
    rate = -math.expm1(-density * keys) / keys if approximate else _small_alpha_rate(keys, density)
    return measurements_for(log_odds(domain, delta), rate)


def worst_case_measurements(*, domain: int, sparsity: int, delta: float, approximate: bool = False) -> int:
    """Size a design with γ = 1/(K + 1) for any α, ε and counts (very sparse paper, equations 37 and 39).

    It relies only on the measurements that a key has to itself.

    Args:
        domain: N, the number of possible keys.
        sparsity: K, the number of nonzero keys.
        delta: δ, the probability of failure.
        approximate: Use the simpler eK ln(N/δ), equation 38.

    Returns:
        The number of measurements M.
    """
    keys = count("sparsity", sparsity)
    alone = math.exp(-keys * math.log1p(1 / keys)) / (keys + 1)
    rate = 1 / (math.e * keys) if approximate else -math.log1p(-alone)
    return measurements_for(log_odds(domain, delta), rate)


def large_alpha_measurements(*, domain: int, sparsity: int, epsilon: float, delta: float) -> int:
    """Size a design for a binary signal as α nears 1 (very sparse paper, equation 51).

    Args:
        domain: N, the number of possible keys.
        sparsity: K, the number of nonzero keys.
        epsilon: ε, at most 1. The design has γ = √2/K if it is 1, and γ = 1/K otherwise.
        delta: δ, the probability of failure.

    Returns:
        The number of measurements M.
    """
    if positive_number("epsilon", epsilon, 1) < 1:
        return worst_case_measurements(domain=domain, sparsity=sparsity, delta=delta, approximate=True)
    efficiency = (1 + math.sqrt(2)) * math.exp(-math.sqrt(2))
    return measurements_for(log_odds(domain, delta), efficiency / count("sparsity", sparsity))


def _small_alpha_rate(sparsity: int, density: float) -> float:
    keys, density = count("sparsity", sparsity) + 1, positive_number("density", density, 1)
    occupied = 1 if density == 1 else -math.expm1(keys * math.log1p(-density))
    return -math.log1p(-occupied / keys)
