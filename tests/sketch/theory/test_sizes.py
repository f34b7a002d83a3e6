"""The error probabilities and sizes of both Compressed Counting papers."""

import math

import numpy as np
import pytest

from sketch import theory
from tests.sketch.theory.draws import assert_rate, assert_rate_at_most, stable

K = 10_000
PROBLEM = {"domain": 10**9, "delta": 0.01}
UNIT = K * math.log(1e9 / 0.01)


def excess(rng, alpha, values, present):
    """Each trial's minimum estimate of a zero. `present` is trials × cells × keys, the zero being key 0."""
    entries = stable(rng, alpha, present.shape)
    ratios = (entries * present)[..., 1:] @ np.array(values, float) / entries[..., 0]
    return np.where(present[..., 0], ratios, np.inf).min(axis=1)


# Dense


@pytest.mark.parametrize("alpha", [0.1, 0.5, 0.9])
def test_equation_17_matches_simulation(alpha):
    values = [1, 2, 0.3]
    errors = excess(np.random.default_rng(0), alpha, values, np.ones((20_000, 4, 4), bool))
    power_sum = sum(value**alpha for value in values)
    expected = theory.dense_error_probability(measurements=4, power_sum=power_sum, alpha=alpha, epsilon=1.5)
    assert_rate(errors >= 1.5, expected)


@pytest.mark.parametrize("alpha", [0.01, 0.3, 0.5, 0.9])
def test_equation_21_is_the_least_size_and_the_simple_forms_are_above_it(alpha):
    signal = {"power_sum": 10, "alpha": alpha, "epsilon": 0.5}
    size = theory.dense_measurements(**PROBLEM, **signal)
    fewer, enough = (theory.dense_error_probability(measurements=m, **signal) for m in (size - 1, size))
    assert enough <= 1e-11 < fewer
    assert theory.dense_error_bound(measurements=size, **signal) >= enough
    assert theory.dense_measurements_simple(**PROBLEM, **signal) >= size


def test_equation_22_has_the_exponent_that_the_conference_version_misprints():
    size = theory.dense_measurements_simple(**PROBLEM, power_sum=10, alpha=0.5, epsilon=1)
    assert size == math.ceil(math.log(1e11) / math.log1p(1 / 100))


@pytest.mark.parametrize(("alpha", "multiple"), [(1e-9, 1), (0.5, math.pi / 2)])
@pytest.mark.parametrize("size", [theory.dense_measurements, theory.dense_measurements_asymptotic])
def test_a_dense_design_needs_c_alpha_times_k_log_n(size, alpha, multiple):
    assert size(**PROBLEM, power_sum=K, alpha=alpha, epsilon=1) / UNIT == pytest.approx(multiple, 1e-3)


# Very sparse


@pytest.mark.parametrize("alpha", [0.1, 0.5, 0.9])
def test_equation_41_matches_simulation(alpha):
    rng = np.random.default_rng(1)
    errors = excess(rng, alpha, [1] * 4, rng.random((20_000, 6, 5)) < 0.3)
    signal = {"sparsity": 4, "density": 0.3, "alpha": alpha, "epsilon": 0.5}
    expected = theory.sparse_error_probability(measurements=6, **signal)
    assert_rate(errors > 0.5, expected)
    assert expected == pytest.approx((1 - theory.binary_efficiency(**signal) / 4) ** 6)


def test_rows_of_unequal_width_match_simulation_and_beat_coin_flips():
    rng = np.random.default_rng(2)
    present = rng.random((40_000, 3, 5)) < 1 / np.array([[2], [2], [3]])
    present[..., 0] = True
    signal = {"measurements": 7, "sparsity": 4, "alpha": 0.3, "epsilon": 0.5}
    expected = theory.stratified_error_probability(rows=3, **signal)
    assert_rate(excess(rng, 0.3, [1] * 4, present) > 0.5, expected)
    assert expected < theory.sparse_error_probability(density=3 / 7, **signal)


@pytest.mark.parametrize("alpha", [0.1, 0.5, 0.7, 0.95])
def test_the_bound_from_a_power_sum_covers_every_way_to_spread_it(alpha):
    """Equation 26 summed over all 2^5 sets of keys in a cell. At large α, equal keys are not the worst."""
    rng = np.random.default_rng(3)
    subsets = (np.arange(32)[:, None] >> np.arange(5)) & 1
    chances = np.prod(np.where(subsets, 0.3, 0.7), axis=1)
    for power_sum in (0.5, 2, 10):
        needs = {"measurements": 1, "density": 0.3, "alpha": alpha, "epsilon": 1, "power_sum": power_sum}
        bound = theory.sparse_error_probability(sparsity=5, **needs)
        assert bound <= theory.sparse_error_probability(**needs) + 1e-12
        for shares in [np.full(5, 0.2), np.eye(5)[0], *rng.dirichlet(np.ones(5), 8)]:
            misses = [theory.ratio_cdf(load ** (1 / alpha), alpha) for load in subsets @ shares * power_sum]
            assert 0.7 + 0.3 * chances @ misses <= bound + 1e-12


def test_with_no_sparsity_the_bounds_are_equations_28_and_30():
    needs = {"measurements": 50, "density": 0.1, "power_sum": 10, "epsilon": 0.25}
    assert theory.sparse_error_probability(alpha=1e-12, **needs) == pytest.approx((1 - 1 / 20) ** 50)
    expected = (1 - 0.1 * 2 / math.pi * math.atan(0.5)) ** 50
    assert theory.sparse_error_probability(alpha=0.5, **needs) == pytest.approx(expected)


@pytest.mark.parametrize("alpha", [0.05, 0.9])
def test_a_density_of_one_is_the_dense_design(alpha):
    signal = PROBLEM | {"power_sum": 30, "alpha": alpha, "epsilon": 0.5}
    assert theory.sparse_measurements(density=1, sparsity=50, **signal) == theory.dense_measurements(**signal)


@pytest.mark.parametrize(("density", "multiple"), [(1, 1), (1 / K, 1.58), (2 / K, 1.16)])
def test_the_sizes_as_alpha_nears_zero_have_their_reference_values(density, multiple):
    needs = PROBLEM | {"sparsity": K, "density": density}
    sizes = [
        theory.small_alpha_measurements(**needs),
        theory.small_alpha_measurements(**needs, approximate=True),
        theory.sparse_measurements(**needs, alpha=1e-9, epsilon=0.5),
        theory.poisson_measurements(**needs, alpha=1e-9, epsilon=0.5),
        theory.poisson_measurements(**needs, alpha=1e-9, epsilon=0.5, approximate=True),
    ]
    assert np.array(sizes) / UNIT == pytest.approx(multiple, abs=0.005)


def test_equation_31_is_the_limit_of_equation_26():
    needs = {"measurements": 40, "sparsity": 5, "density": 0.2}
    limit = theory.sparse_error_probability(**needs, alpha=1e-12, epsilon=0.5)
    assert theory.small_alpha_error_probability(**needs) == pytest.approx(limit)


@pytest.mark.parametrize(("epsilon", "occupancy", "multiple"), [(0.5, 1, math.e), (1, math.sqrt(2), 1.7038)])
def test_the_sizes_as_alpha_nears_one_have_their_reference_values(epsilon, occupancy, multiple):
    signal = {"alpha": 1 - 1e-7, "epsilon": epsilon}
    size = theory.large_alpha_measurements(**PROBLEM, sparsity=K, epsilon=epsilon)
    assert size / UNIT == pytest.approx(multiple, abs=5e-5)
    assert 1 / theory.poisson_efficiency(occupancy=occupancy, **signal) == pytest.approx(multiple, abs=5e-5)
    assert theory.best_density(sparsity=K, **signal) * K == pytest.approx(occupancy, 0.005)


def test_the_worst_case_is_e_and_holds_for_any_values():
    assert theory.worst_case_measurements(**PROBLEM, sparsity=K) / UNIT == pytest.approx(math.e, 1e-3)
    size = theory.worst_case_measurements(domain=1, sparsity=3, delta=0.2)
    rng = np.random.default_rng(4)
    assert_rate_at_most(excess(rng, 0.9, [1e9] * 3, rng.random((10_000, size, 4)) < 1 / 4) > 1e-9, 0.2)


def test_the_poisson_approximation_nears_the_binomial():
    needs = {"measurements": 2000, "sparsity": 1000, "density": 0.002, "alpha": 0.5, "epsilon": 0.1}
    exact = theory.sparse_error_probability(**needs)
    assert theory.poisson_error_probability(**needs) == pytest.approx(exact, 1e-3)


@pytest.mark.parametrize("sparsity", [1, 10, 10**6])
@pytest.mark.parametrize("alpha", [0.02, 0.3, 0.9])
def test_no_density_beats_the_best_and_slack_lowers_it(sparsity, alpha):
    signal = {"sparsity": sparsity, "alpha": alpha, "epsilon": 0.5}

    def efficiency(density):
        return theory.binary_efficiency(density=density, **signal)

    best, lean = theory.best_density(**signal), theory.best_density(**signal, slack=0.05)
    assert efficiency(best) * 1.0001 >= max(map(efficiency, np.geomspace(0.01 / sparsity, 1, 60)))
    assert lean < best
    assert efficiency(lean) * 1.0501 >= efficiency(best)
