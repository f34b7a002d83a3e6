"""The ℓα norm of a `cc` sketch.

Counters that share their keys are independent copies of F^(1/α) S, where F = Σ x^α over those keys. With
Δ = 1 − α, each y^(−α/Δ) is F^(−1/Δ) times an exponential of random scale, so the power mean
(Σ y^(−α/Δ))^−Δ is F times a variable of known law. Its mean is divided out before the columns are added,
because bias would add up where noise averages out. Keys that are known closely are taken out of the
counters and added directly.
"""

import math
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from sketch.cc.contents import Contents
from sketch.cc.query.estimates import Estimates
from sketch.cc.query.view import View
from sketch.cc.summaries import wide_int
from sketch.cc.summaries.counters import Counters
from sketch.errors import QueryError
from sketch.jit.kernel import Floats
from sketch.results import CONFIDENCE, Norm

ESTIMATOR = "power-mean"

_Z = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)
_CLOSE = 0.01  # A key is known closely when its bounds leave this share of its x^α in doubt.


def norm(contents: Contents) -> Norm:
    view = View(contents, signed=False)
    # Should the votes mislead, a counter goes negative, and the bounds that are proved take over.
    if not view.signed and (
        found := _norm_beside(contents, view.narrowed()) or _norm_beside(contents, view.known_keys)
    ):
        return found
    raise QueryError("some count is negative, so there is no ℓα norm; add the inserts that are missing")


def _norm_beside(contents: Contents, known_keys: Estimates) -> Norm | None:
    alpha, (keys, _, lower, upper, _) = contents.parameters.alpha, known_keys
    # With its lower bound L taken out, a key adds (L + r)^α − r^α to the counters' r^α. That falls with r.
    floor, slack = np.maximum(lower, 0).astype(np.float64), np.maximum(upper - lower, 0).astype(np.float64)
    most, least = floor**alpha, (floor + slack) ** alpha - slack**alpha
    close = most - least <= _CLOSE * most
    counters = contents.norm_counters.plus(*contents.changes_without(keys, np.where(close, lower, 0)))
    if counters.any_negative():
        return None

    estimate, spread = power_sum(counters)
    centre = estimate * math.exp(spread**2 / 2)
    sums = (
        estimate + (most[close].sum() + least[close].sum()) / 2,
        centre * math.exp(-_Z * spread) + least[close].sum(),
        centre * math.exp(_Z * spread) + most[close].sum(),
    )
    unit = -alpha * contents.decimals * math.log(10)
    return Norm.from_logs(alpha, ESTIMATOR, *(math.log(F) + unit if F else -math.inf for F in sums))


def power_sum(counters: Counters) -> tuple[float, float]:
    """An unbiased estimate of Σ x^α from aligned or dense counters, and the deviation of its logarithm."""
    alpha, rows = counters.law.alpha, counters.layout.rows
    logs = (wide_int.logarithms(counters.cells).reshape(rows, -1) - counters.law.fraction_bits) * math.log(2)
    logs = logs[:, np.isfinite(logs).all(axis=0)]
    if not logs.size:
        return 0.0, 0.0
    mean, relative_variance = _power_mean_moments(alpha, rows)
    least = logs.min(axis=0)  # Its term is the largest, and is taken out of the sum.
    terms = np.exp(-alpha / (1 - alpha) * (logs - least)).sum(axis=0)
    columns = np.exp(alpha * least - (1 - alpha) * np.log(terms)) / mean
    total = float(columns.sum())
    return total, math.sqrt(math.log1p(relative_variance * ((columns / total) ** 2).sum()))


@lru_cache(maxsize=256)
def _power_mean_moments(alpha: float, rows: int) -> tuple[float, float]:
    """The mean and relative variance of (Σ T)^−Δ over `rows` copies of T = w / A(u).

    T has the Laplace transform L(t) = E 1 / (1 + t/A), and E (Σ T)^−p = ∫ t^p d(−L^rows) / Γ(1 + p).
    """
    from scipy.special import expit

    delta = 1 - alpha
    nodes, weights = np.polynomial.legendre.leggauss(256)
    u, weights = (nodes + 1) * math.pi / 2, weights / 2
    log_a = alpha / delta * np.log(np.sin(alpha * u) / np.sin(u)) + np.log(np.sin(delta * u) / np.sin(u))
    log_t: Floats = np.arange(log_a.min() - 50, min(log_a.max(), 8 / delta) + 25, 0.25)
    passed = expit(log_t[:, None] - log_a)
    survival = np.log1p(-np.minimum(passed @ weights, 1 - 1e-15))
    density = np.exp((rows - 1) * survival) * ((passed * (1 - passed)) @ weights)
    first, second = (
        density @ np.exp(p * log_t) / density.sum() / math.gamma(1 + p) for p in (delta, 2 * delta)
    )
    return float(first), max(float(second / first**2 - 1), 0.0)
