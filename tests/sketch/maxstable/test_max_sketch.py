import math

import numpy as np
import pytest

from sketch.errors import InputError, LimitError, MismatchError, ParameterError
from sketch.maxstable.sketch import MaxSketch
from sketch.results import Item
from tests import naive


def holding(vector, **parameters):
    sketch = MaxSketch(**{"measurements": 64} | parameters)
    sketch.update(vector)
    return sketch


def listed(found):
    return [(item.key, item.estimate) for item in found.items]


def test_a_key_keeps_its_largest_value():
    sketch = MaxSketch()
    sketch.update(["a", "b", "a", "zero"], [5, 0.25, 2, 0])
    found = sketch.heavy_hitters()
    assert found.items == [Item("a", 5, 5, 5, True), Item("b", 0.25, 0.25, 0.25, True)]
    assert (found.total, found.unlisted_upper, found.guaranteed) == (None, 0, True)
    assert sketch.point("absent") == Item("absent", 0, 0, 0, True)


def test_keys_come_back_as_sent():
    names = ["", "42", "nan", "é", "日本", "😀"]
    assert [key for key, _ in listed(holding(names).heavy_hitters())] == names
    assert listed(holding({7: 2, 3: 1}, domain=10).heavy_hitters()) == [(7, 2), (3, 1)]


@pytest.mark.parametrize("value", [-1, math.nan, math.inf, True, None, 10**400])
def test_a_bad_value_is_refused_at_once_and_changes_nothing(value):
    sketch = holding({"a": 1})
    before = sketch.to_bytes()
    with pytest.raises(InputError, match="row 1"):
        sketch.update(["b", "c"], [2, value])
    with pytest.raises(InputError):
        sketch.add("b", value)
    assert sketch.to_bytes() == before


@pytest.mark.parametrize("given", [{"alpha": 11}, {"measurements": 1e18}, {"kind": "cc"}])
def test_bad_parameters_are_refused(given):
    with pytest.raises(ParameterError, match=next(iter(given))):
        MaxSketch(**given)


@pytest.mark.parametrize("pattern", ["equal", "rising", "falling", "random", "doubling"])
def test_a_long_stream_has_an_exact_top_and_sound_bounds(pattern):
    size, random = 70_000, np.random.default_rng(0)
    keys = random.integers(0, 30_000, size).astype(str).tolist()
    values = {
        "equal": np.ones(size),
        "rising": np.arange(1.0, size + 1),
        "falling": np.arange(size, 0.0, -1),
        "random": random.pareto(1, size),
        "doubling": np.geomspace(1e-300, 1e300, size),
    }[pattern]
    vector = naive.maxima(zip(keys, values.tolist(), strict=True))
    sketch = MaxSketch(measurements=256, tracked_keys=100)
    sketch.update(keys, values)

    found = sketch.heavy_hitters(100)
    assert listed(found) == [(key, vector[key]) for key in naive.top_keys(vector, 100, 3200)]
    assert found.guaranteed
    assert not sketch.heavy_hitters(101).guaranteed
    assert all(item.lower <= vector[item.key] <= item.upper for item in sketch.points(list(vector)).items)
    assert sketch.digest == holding(vector, measurements=256, tracked_keys=0).digest


def test_a_key_is_exact_as_often_as_the_paper_says():
    keys, registers, share = 4000, 2048, 1 / 4001
    vector = dict.fromkeys(range(keys), 1.0) | {"just above": 1.0 + 1e-9}
    items = holding(vector, measurements=registers, tracked_keys=0).points(range(keys)).items
    chance = 1 - (1 - share) ** registers
    assert abs(sum(item.exact for item in items) - keys * chance) < 4 * math.sqrt(
        keys * chance * (1 - chance)
    )


def test_a_name_that_does_not_fit_is_admitted_to_and_not_skipped_over():
    sketch = holding({"a" * 600: 9, "b" * 600: 8, "c": 7}, tracked_keys=10, key_bytes=1)
    found = sketch.heavy_hitters(2)
    assert (listed(found), found.unlisted_upper, found.guaranteed) == ([("a" * 600, 9)], 8, False)


def test_a_key_that_a_smaller_table_may_have_hidden_is_not_exact():
    small = holding({"top": 1e9, "a": 7, "b": 6}, tracked_keys=1, measurements=4)
    merged = holding({"a": 5, "c": 8}, measurements=4) | small
    assert merged.points(["a", "c"]).items == [Item("a", 5, 5, 7, False), Item("c", 8, 8, 8, True)]
    assert merged.heavy_hitters(2).guaranteed
    assert not merged.heavy_hitters(3).guaranteed


def test_a_weight_may_make_distinct_values_equal():
    low = 1.9
    high = math.nextafter(low, 2)
    weight = next(w for w in np.linspace(0.55, 0.6, 50).tolist() if low * w == high * w)
    merged = holding({}, tracked_keys=1).merge(holding({"z": high, "a": low}, tracked_keys=1), weight)
    assert merged.digest == holding({"z": low * weight, "a": low * weight}).digest
    found = merged.heavy_hitters(1)
    assert (found.items[0].lower, found.unlisted_upper, found.guaranteed) == (
        low * weight,
        low * weight,
        True,
    )


@pytest.mark.parametrize(
    ("value", "weight", "error", "cause"),
    [
        (1e300, 1e10, LimitError, "overflows"),
        (1e-300, 1e-10, LimitError, "underflows"),
        *((1, weight, InputError, "weight") for weight in (0, -1, math.nan, "2")),
    ],
)
def test_a_bad_weight_is_refused_whole(value, weight, error, cause):
    target = holding({"a": 1})
    before = target.to_bytes()
    with pytest.raises(error, match=cause):
        target.merge(holding({"b": 1, "c": value}), weight)
    assert target.to_bytes() == before


def test_overflow_is_seen_in_a_key_that_nothing_names():
    source = holding(dict.fromkeys(range(5000), 1.0) | {"x": 1e9}, alpha=0.01, measurements=1, tracked_keys=0)
    assert not source.point("x").exact
    with pytest.raises(LimitError, match="overflows"):
        holding({}, alpha=0.01, measurements=1).merge(source, 1e300)


def test_the_union_changes_neither_side():
    a, b = holding({"x": 1, "y": 5}), holding({"x": 3})
    before = a.to_bytes(), b.to_bytes()
    assert listed((a | b).heavy_hitters()) == [("y", 5), ("x", 3)]
    assert (a.to_bytes(), b.to_bytes()) == before
    with pytest.raises(MismatchError, match="seed"):
        a | holding({}, seed=1)
    with pytest.raises(TypeError):
        a | 1


def test_nbytes_is_what_the_arrays_hold():
    sketch = holding(range(50_000), measurements=4096)
    held = sum(
        array.nbytes for array in (*sketch._registers._claims, *sketch._top._table, sketch._top._index.rows)
    )
    assert held <= sketch.nbytes <= held + 1024
