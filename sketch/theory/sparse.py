"""Error and sample size of the minimum estimator in a very sparse design, at any α.

Equation numbers are those of "Sparse Recovery with Very Sparse Compressed Counting". The signal has at most
`sparsity` nonzero keys and Σ x^α ≤ `power_sum`. Without a `power_sum` it is binary, as in the paper. Without
a `sparsity` it may have any number of keys, and the bounds are Jensen's: equation 30, for every α.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from sketch.errors import InputError
from sketch.theory.checks import count, log_odds, measurements_for, stable_index
from sketch.theory.collisions import Odds, binomial, equal_keys_odds, exactly, worst_odds
from sketch.theory.ratio import load_of, rate_of
from sketch.validation import positive_number, whole_number


@dataclass(frozen=True)
class _Signal:
    sparsity: int | None
    load: float
    alpha: float
    binary: bool

    @classmethod
    def checked(cls, sparsity: int | None, power_sum: float | None, alpha: float, epsilon: float) -> Self:
        if sparsity is None and power_sum is None:
            raise InputError("give sparsity (the number of nonzero keys), power_sum (Σ x^α), or both")
        alpha = stable_index(alpha)
        keys = None if sparsity is None else count("sparsity", sparsity)
        load = load_of(keys if power_sum is None else power_sum, epsilon, alpha)
        return cls(keys, load, alpha, binary=power_sum is None)

    def odds(self, density: float) -> Odds:
        """Of one cell, which each other key shares with probability `density`."""
        if self.sparsity is None:
            return worst_odds(exactly(density), self.load, self.alpha)
        odds = equal_keys_odds if self.binary or density == 1 else worst_odds
        return odds(binomial(self.sparsity, density), self.load / self.sparsity, self.alpha)

    def rate(self, density: float) -> float:
        """Of one measurement, which is one of the key's cells with probability `density`."""
        hit, miss = self.odds(density)
        return rate_of(density * hit, 1 - density + density * miss)


def sparse_error_probability(
    *,
    measurements: int,
    density: float,
    alpha: float,
    epsilon: float,
    sparsity: int | None = None,
    power_sum: float | None = None,
) -> float:
    """Compute one key's error probability in a very sparse design (very sparse paper, equation 26).

    Args:
        measurements: M, the number of measurements.
        density: γ, the design's density.
        alpha: α, the sketch's `alpha`.
        epsilon: ε, the error allowed in a count.
        sparsity: K, the most keys that are not zero. Without it there may be any number (equation 30).
        power_sum: The most that Σ x^α can be. Without it the signal is binary. Give this, `sparsity` or both.

    Returns:
        The probability for a zero key of a binary signal (equations 40 and 41). For other signals, a bound on
        it.
    """
    rate = _Signal.checked(sparsity, power_sum, alpha, epsilon).rate(positive_number("density", density, 1))
    return math.exp(-count("measurements", measurements) * rate)


def stratified_error_probability(
    *,
    measurements: int,
    rows: int,
    alpha: float,
    epsilon: float,
    sparsity: int | None = None,
    power_sum: float | None = None,
) -> float:
    """Compute `theory.sparse_error_probability` for the layout that a `CCSketch` really has.

    There the measurements form rows, and a key is added to exactly one in each row. The paper instead adds it
    to each measurement with probability γ.

    Args:
        measurements: M, the number of measurements.
        rows: The number of rows, which is γM. It is at most M.
        alpha: α, the sketch's `alpha`.
        epsilon: ε, the error allowed in a count.
        sparsity: As for `theory.sparse_error_probability`.
        power_sum: Likewise.

    Returns:
        The probability, or a bound on it. With rows of equal width it is never above the paper's, since (1 −
        p)^γM ≤ (1 − γp)^M.
    """
    signal = _Signal.checked(sparsity, power_sum, alpha, epsilon)
    measurements = count("measurements", measurements)
    rows = whole_number("rows", rows, 1, measurements)
    width, wider = divmod(measurements, rows)
    layout = [(rows - wider, width), (wider, width + 1)]
    return math.exp(-sum(many * rate_of(*signal.odds(1 / cells)) for many, cells in layout if many))


def sparse_measurements(
    *,
    domain: int,
    density: float,
    alpha: float,
    epsilon: float,
    delta: float,
    sparsity: int | None = None,
    power_sum: float | None = None,
) -> int:
    """Size a very sparse design (very sparse paper, equations 6, 26 and 41).

    Args:
        domain: N, the number of possible keys.
        density: γ, the design's density.
        alpha: α, the sketch's `alpha`.
        epsilon: ε, the error allowed in a count.
        delta: δ, the probability of failure.
        sparsity: As for `theory.sparse_error_probability`.
        power_sum: Likewise.

    Returns:
        The number of measurements M.
    """
    rate = _Signal.checked(sparsity, power_sum, alpha, epsilon).rate(positive_number("density", density, 1))
    return measurements_for(log_odds(domain, delta), rate)


def best_density(
    *, sparsity: int, alpha: float, epsilon: float, power_sum: float | None = None, slack: float = 0
) -> float:
    """Find the density that needs the fewest measurements (very sparse paper, equation 41 and figure 8).

    Args:
        sparsity: K, the number of nonzero keys.
        alpha: α, the sketch's `alpha`.
        epsilon: ε, the error allowed in a count.
        power_sum: As for `theory.sparse_error_probability`.
        slack: With 0.05, say, find the lowest density that needs at most 5% more measurements than the best.
            That makes updates cheaper, as each costs γM.

    Returns:
        The density γ.
    """
    signal = _Signal.checked(count("sparsity", sparsity), power_sum, alpha, epsilon)
    slack = positive_number("slack", slack) if slack else 0
    low, high = 1 / (2 * sparsity), 1.0  # Under 1/(K + 1), a lower density only wastes measurements.
    best = 0.0
    for _ in range(4):  # Each pass looks eight times closer.
        densities = np.geomspace(low, high, 17)
        rates = np.array([signal.rate(float(density)) for density in densities])
        best, peak = max(best, rates.max()), int(rates.argmax())
        low, high = densities[max(peak - 1, 0)], densities[min(peak + 1, 16)]
    low, high = 1 / (2 * sparsity), float(densities[peak])
    for _ in range(20 if slack else 0):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if signal.rate(middle) * (1 + slack) >= best else (middle, high)
    return high
