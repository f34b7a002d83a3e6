"""What one cell tells about a key, given how many other keys may share it.

Beside keys whose x^α add up to η, the ratio misses by ε with probability m(η / ε^α), where m is `power_cdf`.
Equation 26 of the very sparse paper averages that over η, which depends on the whole signal; the paper works
it out for binary signals. We extend that to every signal of at most K keys and a given Σ x^α. If m is
concave, as it is for α ≤ 0.5, the average is symmetric and concave in the x^α, so K equal keys are the
worst. For larger α, m starts convex, and its tangent through the origin stands in for that stretch.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sketch.theory.ratio import Floats, power_cdf

_MAX_MEAN = 1e5  # Past it a count is so close to its mean that Jensen's bound is as good as the sum.


class KeysInCell(NamedTuple):
    """The law of the number of keys in a cell."""

    counts: Floats
    weights: Floats


class Odds(NamedTuple):
    """The chances that a cell's ratio is within ε, and that it is not. Each keeps its own precision."""

    hit: float
    miss: float


def exactly(number: float) -> KeysInCell:
    return KeysInCell(np.array([number]), np.ones(1))


def binomial(keys: int, chance: float) -> KeysInCell:
    mean = keys * chance
    if chance == 1 or mean > _MAX_MEAN:
        return exactly(mean)
    counts = _likely_counts(mean, keys)
    log_steps = np.log((keys - counts[:-1]) / counts[1:]) + math.log(chance) - math.log1p(-chance)
    return _from_steps(counts, log_steps)


def poisson(mean: float) -> KeysInCell:
    if mean > _MAX_MEAN:
        return exactly(mean)
    counts = _likely_counts(mean, math.inf)
    return _from_steps(counts, math.log(mean) - np.log(counts[1:]))


def equal_keys_odds(in_cell: KeysInCell, load: float, alpha: float) -> Odds:
    """The odds when every key brings the same `load`, (x/ε)^α."""
    return _average(in_cell, *_chances(in_cell.counts * load, alpha))


def worst_odds(in_cell: KeysInCell, load: float, alpha: float) -> Odds:
    """Odds that hold however the load is spread, when the keys bring `load` each on average."""
    loads = in_cell.counts * load
    hits, misses = _chances(loads, alpha)
    if alpha > 0.5:
        touch, slope = _tangent(alpha)
        hits = np.where(loads < touch, 1 - slope * loads, hits)
        misses = np.where(loads < touch, slope * loads, misses)
    return _average(in_cell, hits, misses)


def _likely_counts(mean: float, most: float) -> Floats:
    spread = 12 * math.sqrt(mean) + 40
    return np.arange(max(0, math.floor(mean - spread)), min(most, math.ceil(mean + spread)) + 1, dtype=float)


def _from_steps(counts: Floats, log_steps: Floats) -> KeysInCell:
    """From the ratios of neighbouring probabilities, which need no factorial of a huge K."""
    logs = np.concatenate(([0], np.cumsum(log_steps)))
    weights = np.exp(logs - logs.max())
    return KeysInCell(counts, weights / weights.sum())


def _chances(loads: Floats, alpha: float) -> tuple[Floats, Floats]:
    return power_cdf(1 / np.maximum(loads, 1e-300), alpha), power_cdf(loads, alpha)


def _average(in_cell: KeysInCell, hits: Floats, misses: Floats) -> Odds:
    return Odds(float(in_cell.weights @ hits), float(in_cell.weights @ misses))


@lru_cache(maxsize=64)
def _tangent(alpha: float) -> tuple[float, float]:
    """Where m(v)/v peaks, and the peak. It rises while v m′(v) > m(v), and has turned by v = 2."""
    angle = math.pi * alpha
    low, high = 0.0, 2.0
    for _ in range(60):
        v = (low + high) / 2
        derivative = math.sin(angle) / angle / ((v + math.cos(angle)) ** 2 + math.sin(angle) ** 2)
        low, high = (v, high) if v * derivative > power_cdf(v, alpha) else (low, v)
    return high, float(power_cdf(high, alpha)) / high
