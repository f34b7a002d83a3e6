import math

import numpy as np
import pytest

from sketch import theory
from tests.sketch.theory.draws import assert_rate


@pytest.mark.parametrize(("alpha", "error"), [(0.2, 0.6), (1, 0.2), (5, 0.05)])
def test_the_norms_error_probability_matches_simulation(alpha, error):
    norms = (19 / np.random.default_rng(0).exponential(size=(50_000, 20)).sum(axis=1)) ** (1 / alpha)
    expected = theory.norm_error_probability(measurements=20, error=error, alpha=alpha)
    assert_rate(abs(norms - 1) > error, expected)


def test_the_size_for_a_norm_is_the_least_and_near_the_normal_approximation():
    size = theory.norm_measurements(error=0.01, delta=0.05, alpha=2)
    fewer, enough = (
        theory.norm_error_probability(measurements=k, error=0.01, alpha=2) for k in (size - 1, size)
    )
    assert enough <= 0.05 < fewer
    assert size == pytest.approx((1.96 / 0.02) ** 2, 0.001)


def test_a_point_estimate_is_wrong_when_its_key_wins_no_register():
    registers = np.array([1, 3, 6]) / np.random.default_rng(1).exponential(size=(40_000, 8, 3))
    expected = theory.point_error_probability(measurements=8, share=0.1)
    assert_rate((registers.argmax(axis=2) != 0).all(axis=1), expected)


@pytest.mark.parametrize("share", [1e-6, 0.1, 0.9, 1])
def test_the_size_for_a_point_is_the_least_and_within_theorem_4_1(share):
    size = theory.point_measurements(share=share, delta=0.03)
    assert (1 - share) ** size <= 0.03 < (1 - share) ** (size - 1)
    assert size <= math.ceil(math.log(1 / 0.03) / share)
