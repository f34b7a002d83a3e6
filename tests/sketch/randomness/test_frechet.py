import math

import numba
import numpy as np
import pytest
from scipy import stats

from sketch.randomness.frechet import entries, monotone_log2, score_ceiling, wait
from tests import naive

SIGNIFICANCE = 1e-4


def hashes(count):
    return np.array([naive.key_hash(key) for key in range(count)], np.uint64)


@numba.njit
def logs(numbers):
    out = np.empty(len(numbers))
    for row in range(len(numbers)):
        out[row] = monotone_log2(numbers[row])
    return out


@numba.njit
def ceiling_slack(keys, values, alpha):
    out = np.empty(len(keys))
    for row in range(len(keys)):
        score = alpha * monotone_log2(values[row]) - monotone_log2(wait(keys[row], 0))
        out[row] = score_ceiling(keys[row], values[row], alpha) - score
    return out


def any_positive_floats(count):
    return np.random.default_rng(0).integers(1, 0x7FF0 << 48, count).view(np.float64)


@pytest.mark.parametrize("registers", [1, 7, 64])
def test_entries_match_the_reference(registers):
    keys = hashes(20)
    expected = [naive.frechet_entries(0.7, key, registers) for key in keys.tolist()]
    np.testing.assert_allclose(entries(keys, registers, 0.7), expected, rtol=1e-14)


@pytest.mark.parametrize("alpha", [0.05, 1, 10])
@pytest.mark.parametrize("registers", [1, 5, 1000])
def test_entries_are_frechet(alpha, registers):
    sample = entries(hashes(50_000 // registers), registers, alpha).ravel()
    assert stats.kstest(sample, stats.invweibull(alpha).cdf).pvalue > SIGNIFICANCE


def test_a_keys_entries_are_independent():
    quartiles = (4 * stats.invweibull(1).cdf(entries(hashes(50_000), 3, 1))).astype(int)
    cells = np.bincount(quartiles @ [16, 4, 1], minlength=64)
    assert stats.chisquare(cells).pvalue > SIGNIFICANCE


def test_the_logarithm_is_accurate_and_has_the_references_bits():
    numbers = np.concatenate([any_positive_floats(5000), [5e-324, 1e-310, 1, np.finfo(float).max]])
    assert logs(numbers).tolist() == [naive.monotone_log2(number) for number in numbers.tolist()]
    assert np.abs(logs(numbers) - np.log2(numbers)).max() < 4e-11


@pytest.mark.parametrize("around", [1e-318, 2.0**-1022, 0.3, math.sqrt(0.5), 1, 1.37, math.sqrt(2), 1e300])
def test_the_logarithm_never_falls_between_neighbouring_floats(around):
    neighbours = (np.float64(around).view(np.int64) + np.arange(-100_000, 100_000)).view(np.float64)
    assert (np.diff(logs(neighbours)) >= 0).all()


@pytest.mark.parametrize("alpha", [0.01, 1.0, 10.0])
def test_the_ceiling_is_never_under_the_first_score(alpha):
    keys = np.random.default_rng(1).integers(0, 2**64, 200_000, np.uint64)
    farthest_from_the_chord = np.full(len(keys), 1 / math.log(2))
    for values in (any_positive_floats(len(keys)), farthest_from_the_chord):
        assert ceiling_slack(keys, values, alpha).min() >= 0
