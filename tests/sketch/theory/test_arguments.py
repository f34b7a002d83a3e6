"""Every public formula, with each of its arguments in turn made wrong or extreme."""

import contextlib
import inspect
import math

import pytest

from sketch import InputError, theory

pytestmark = pytest.mark.filterwarnings("error")

USUAL = {
    "alpha": 0.7,
    "delta": 0.01,
    "density": 0.1,
    "domain": 1000,
    "epsilon": 0.5,
    "error": 0.1,
    "measurements": 100,
    "occupancy": 2,
    "power_sum": 12,
    "rows": 10,
    "share": 0.1,
    "slack": 0.05,
    "sparsity": 10,
    "t": 0.1,
    "x": 0.1,
}


def variations(name, values):
    formula = getattr(theory, name)
    usual = {
        argument: USUAL[argument] for argument in inspect.signature(formula).parameters if argument in USUAL
    }
    return [(formula, argument, usual | {argument: value}) for argument in usual for value in values]


@pytest.mark.parametrize("name", theory.__all__)
def test_a_bad_argument_is_refused_by_name(name):
    for formula, argument, arguments in variations(name, [-1, math.nan, math.inf, "1", True, 10**400]):
        with pytest.raises(InputError, match=f"^{argument} must be"):
            formula(**arguments)


@pytest.mark.parametrize("name", theory.__all__)
def test_an_extreme_argument_gives_a_number_or_a_refusal(name):
    for formula, _, arguments in variations(name, [0, 5e-324, 1e-300, 1 - 1e-16, 1, 10**18, 1e308]):
        with contextlib.suppress(InputError):
            assert math.isfinite(formula(**arguments))
