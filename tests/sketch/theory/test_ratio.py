import math

import numpy as np
import pytest
from scipy.integrate import quad

from sketch import InputError, theory
from tests.sketch.theory.draws import assert_rate, stable

F_AT_ONE_TENTH = {
    0.05: 0.100585,
    0.1: 0.110546,
    0.2: 0.131118,
    0.3: 0.152241,
    0.4: 0.173605,
    0.5: 0.194982,
    0.9: 0.278436,
}


@pytest.mark.parametrize(("alpha", "expected"), F_AT_ONE_TENTH.items())
def test_f_alpha_has_its_reference_values_and_they_match_draws(alpha, expected):
    assert theory.f_alpha(0.1, alpha) == pytest.approx(expected, abs=5e-7)
    first, second = stable(np.random.default_rng(0), alpha, (2, 200_000))
    assert_rate((second / first) ** (alpha / (1 - alpha)) <= 0.1, expected)
    assert_rate(second / first <= 3, theory.ratio_cdf(3, alpha))


@pytest.mark.parametrize("t", [0, 1e-200, 0.3, 1, 50])
def test_f_alpha_has_the_closed_forms_of_equation_13(t):
    assert theory.f_alpha(t, 0.5) == pytest.approx(2 / math.pi * math.atan(math.sqrt(t)), rel=1e-12, abs=0)
    assert theory.f_alpha(t, 1e-15) == pytest.approx(t / (1 + t), rel=1e-9, abs=0)


@pytest.mark.parametrize("alpha", [0.1, 0.5, 0.99])
def test_the_cdf_keeps_its_precision_at_tiny_arguments(alpha):
    assert theory.ratio_cdf(1e-300, alpha) * theory.c_alpha(alpha) / 1e-300**alpha == pytest.approx(1, 1e-12)


def test_c_alpha_runs_from_one_to_half_pi():
    assert theory.c_alpha(5e-324) == 1
    assert theory.c_alpha(0.5) == math.pi / 2


@pytest.mark.parametrize(
    ("size", "expected"), [(10, 0.0423906411), (100, 4.79900033e-4), (295, 5.61458725e-5)]
)
def test_the_bias_constant_has_its_reference_values(size, expected):
    assert theory.bias_constant(size, 0.5) == pytest.approx(expected, rel=2e-9, abs=0)


@pytest.mark.parametrize(("size", "alpha"), [(2, 0.99), (3, 0.5), (11, 0.1), (200, 0.3), (150, 0.01)])
def test_the_bias_constant_is_the_integral_of_equation_26(size, alpha):
    def integrand(z):  # In z = ln t^α. The ratio exceeds t as often as it is under 1/t.
        tail = (
            math.atan2(math.sin(math.pi * alpha), math.exp(z) + math.cos(math.pi * alpha)) / math.pi / alpha
        )
        return math.exp(z / alpha + size * math.log(tail)) / alpha

    expected, _ = quad(integrand, -60, 60, points=[-10, -3, -1, 0, 1, 3, 10], epsabs=0, limit=200)
    assert theory.bias_constant(size, alpha) == pytest.approx(expected, rel=1e-7, abs=0)


@pytest.mark.parametrize("alpha", [0.01, 0.5, 0.99])
def test_at_the_largest_size_the_least_ratio_is_a_power_of_an_exponential(alpha):
    expected = math.lgamma(1 + 1 / alpha) + math.log(theory.c_alpha(alpha) / 2**24) / alpha
    assert theory.log_bias_constant(2**24, alpha) == pytest.approx(expected, abs=1e-3)


def test_the_bias_constant_is_the_mean_of_the_least_ratio():
    first, second = stable(np.random.default_rng(1), 0.7, (2, 40_000, 10))
    least = (second / first).min(axis=1)
    assert abs(least.mean() - theory.bias_constant(10, 0.7)) < 4 * least.std() / math.sqrt(len(least))


@pytest.mark.parametrize(("size", "alpha"), [(2, 0.5), (100, 0.01), (1, 0.99), (10, 0.1)])
def test_a_bias_that_diverges_is_refused(size, alpha):
    with pytest.raises(InputError, match="no finite mean"):
        theory.bias_constant(size, alpha)
