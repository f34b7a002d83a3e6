"""Binary signals in a very sparse design, which need about K ln(N/δ) / H measurements.

Equation numbers are those of "Sparse Recovery with Very Sparse Compressed Counting". We call H, and its
Poisson approximation h, the efficiency. `occupancy` is the paper's λ = γK, the mean number of keys in a cell.
"""

import math

from sketch.theory.checks import count, log_odds, measurements_for, stable_index
from sketch.theory.collisions import KeysInCell, binomial, equal_keys_odds, poisson
from sketch.theory.ratio import load_of, rate_of
from sketch.validation import positive_number


def binary_efficiency(*, sparsity: int, density: float, alpha: float, epsilon: float) -> float:
    """Compute the efficiency H, with which a binary signal needs about K ln(N/δ) / H measurements.

    This is equation 41 of the very sparse paper, and equation 46 at α = 0.5.

    Args:
        sparsity: K, the number of nonzero keys.
        density: γ, the design's density.
        alpha: α, the sketch's `alpha`.
        epsilon: ε, the error allowed in a count.

    Returns:
        H(γ, K; ε, α).
    """
    keys, density = count("sparsity", sparsity), positive_number("density", density, 1)
    return density * keys * _hit(binomial(keys, density), alpha, epsilon)


def poisson_efficiency(*, occupancy: float, alpha: float, epsilon: float) -> float:
    """Approximate `theory.binary_efficiency` by a Poisson distribution.

    This is equation 43 of the very sparse paper, and equation 48 at α = 0.5.

    Args:
        occupancy: λ = γK, the mean number of nonzero keys in a measurement.
        alpha: α, the sketch's `alpha`.
        epsilon: ε, the error allowed in a count.

    Returns:
        h(λ; ε, α).
    """
    occupancy = positive_number("occupancy", occupancy, 1e19)
    return occupancy * _hit(poisson(occupancy), alpha, epsilon)


def poisson_error_probability(
    *, measurements: int, sparsity: int, density: float, alpha: float, epsilon: float
) -> float:
    """Approximate one key's error probability for a binary signal (very sparse paper, equation 42).

    Args:
        measurements: M, the number of measurements.
        sparsity: K, the number of nonzero keys.
        density: γ, the design's density.
        alpha: α, the sketch's `alpha`.
        epsilon: ε, the error allowed in a count.

    Returns:
        (1 − h/K)^M, where h is `theory.poisson_efficiency`.
    """
    hit = _poisson_hit(sparsity, density, alpha, epsilon)
    return math.exp(-count("measurements", measurements) * rate_of(hit, 1 - hit))


def poisson_measurements(
    *,
    domain: int,
    sparsity: int,
    density: float,
    alpha: float,
    epsilon: float,
    delta: float,
    approximate: bool = False,
) -> int:
    """Size a design for a binary signal by the Poisson approximation (very sparse paper, equation 44).

    Args:
        domain: N, the number of possible keys.
        sparsity: K, the number of nonzero keys.
        density: γ, the design's density.
        alpha: α, the sketch's `alpha`.
        epsilon: ε, the error allowed in a count.
        delta: δ, the probability of failure.
        approximate: Use the simpler K ln(N/δ) / h, equation 45.

    Returns:
        The number of measurements M.
    """
    hit = _poisson_hit(sparsity, density, alpha, epsilon)
    return measurements_for(log_odds(domain, delta), hit if approximate else rate_of(hit, 1 - hit))


def _poisson_hit(sparsity: int, density: float, alpha: float, epsilon: float) -> float:
    """h/K, the chance that one measurement is a cell of the key and puts it within ε."""
    keys, density = count("sparsity", sparsity), positive_number("density", density, 1)
    return min(density * _hit(poisson(density * keys), alpha, epsilon), 1)


def _hit(in_cell: KeysInCell, alpha: float, epsilon: float) -> float:
    alpha = stable_index(alpha)
    return equal_keys_odds(in_cell, load_of(1, epsilon, alpha), alpha).hit
