"""How many registers a max-stable sketch needs. Theorems are those of Stoev and Taqqu, "Max-stable sketches".

A key's `share` is f(i)^α / Σ f^α, which is ε^α in their theorem 4.1.
"""

import math

from sketch.errors import LimitError
from sketch.theory.checks import count, fraction, measurements_for
from sketch.theory.ratio import rate_of
from sketch.validation import positive_number, real_number

_MAX_REGISTERS = 2**40


def norm_error_probability(*, measurements: int, error: float, alpha: float = 1) -> float:
    """Compute the probability that a `max` sketch's default norm is off by more than `error`.

    The estimate of Σ f^α, divided by the truth, is (K − 1) / G for a gamma variable G of shape K. So the
    result is exact.

    Args:
        measurements: K, the number of registers.
        error: The relative error allowed, above 0 and under 1.
        alpha: α, from 0.01 to 10.

    Returns:
        The probability.
    """
    from scipy.special import gammainc, gammaincc

    registers, error = count("measurements", measurements), fraction("error", error)
    alpha = real_number("alpha", alpha, 0.01, 10)
    scale = registers - 1 or math.log(2)  # One register has no unbiased estimate, and takes the median's.
    too_high = gammainc(registers, scale / (1 + error) ** alpha)
    return float(too_high + gammaincc(registers, scale / (1 - error) ** alpha))


def norm_measurements(*, error: float, delta: float, alpha: float = 1) -> int:
    """Size a `max` sketch so that its norm is within `error`, except with probability δ.

    Theorems 2.1 and 3.1 of the max-stable paper give the order, ln(1/δ) / error². The constant comes from
    `theory.norm_error_probability`.

    Args:
        error: The relative error allowed, above 0 and under 1.
        delta: δ, the probability of failure.
        alpha: α, from 0.01 to 10.

    Returns:
        The number of registers K.
    """
    delta = fraction("delta", delta)

    def suffices(registers: int) -> bool:
        return norm_error_probability(measurements=registers, error=error, alpha=alpha) <= delta

    too_few, enough = 1, 2
    while not suffices(enough):
        if enough == _MAX_REGISTERS:
            raise LimitError(f"the bound asks for over {enough:.1e} measurements; ask for less accuracy")
        too_few, enough = enough, 2 * enough
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        too_few, enough = (too_few, middle) if suffices(middle) else (middle, enough)
    return enough


def point_error_probability(*, measurements: int, share: float) -> float:
    """Compute the probability that a key wins no register of a `max` sketch, so its estimate is too high.

    Args:
        measurements: K, the number of registers.
        share: The key's share f(i)^α / Σ f^α, above 0 and at most 1. The paper calls it ε^α.

    Returns:
        (1 − share)^K.
    """
    return math.exp(-count("measurements", measurements) * _rate(share))


def point_measurements(*, share: float, delta: float) -> int:
    """Size a `max` sketch so that a key's estimate is exact, except with probability δ.

    Args:
        share: As for `theory.point_error_probability`.
        delta: δ, the probability of failure.

    Returns:
        The least number of registers K. It is never above ln(1/δ) / share, rounded up (max-stable paper,
        theorem 4.1).
    """
    return measurements_for(-math.log(fraction("delta", delta)), _rate(share))


def _rate(share: float) -> float:
    share = positive_number("share", share, 1)
    return rate_of(share, 1 - share)
