"""The papers' random variables, drawn by NumPy and so independent of the library's."""

import numpy as np
from scipy.stats import binomtest

RARE = 1e-5
"""A count of failures is rejected when the theory makes it this unlikely."""


def stable(rng, alpha, shape):
    """S(α, 1, 1): dense paper, equation 3."""
    u, w = rng.uniform(0, np.pi, shape), rng.exponential(size=shape)
    scale = (np.sin(u) * np.cos(alpha * np.pi / 2)) ** (1 / alpha)
    return np.sin(alpha * u) / scale * (np.sin(u - alpha * u) / w) ** ((1 - alpha) / alpha)


def assert_rate(events, probability):
    assert binomtest(int(np.sum(events)), len(events), probability).pvalue > RARE


def assert_rate_at_most(events, probability):
    assert binomtest(int(np.sum(events)), len(events), probability, "greater").pvalue > RARE
