"""Inputs on which users of other sketches have reported wrong answers."""

import pytest

from sketch import CCSketch, from_bytes
from tests.promises import check_item, check_list


def holding(counts, **parameters):
    sketch = CCSketch(**parameters)
    sketch.update(counts)
    return sketch


@pytest.mark.parametrize("tracked_keys", [0, 8])
def test_a_count_passes_32_bits(tracked_keys):
    sketch = holding({"a": 4_294_967_295}, tracked_keys=tracked_keys)
    sketch.add("a")
    assert sketch.point("a").estimate == sketch.total == 4_294_967_296


def test_a_large_weight_is_one_update():
    sketch = holding({"a": 10**9})
    assert (sketch.updates, sketch.point("a").estimate) == (1, 10**9)


def test_a_tiny_sketch_fed_many_keys_lists_none_twice():
    sketch = CCSketch(tracked_keys=4, recoverable_keys=4, measurements=16)
    counts = {str(key): 20 * (10_000 if key % 100 == 0 else 1) for key in range(500)}
    for _ in range(20):
        sketch.update({key: count // 20 for key, count in counts.items()})
    answer = sketch.heavy_hitters(100)
    assert len(answer.items) >= 4
    check_list(answer, counts, k=100)


@pytest.mark.parametrize("rounds", [1, 5])
@pytest.mark.parametrize("tracked_keys", [16, 1024])
def test_rising_weights_are_guaranteed_only_when_the_bounds_prove_it(tracked_keys, rounds):
    sketch, keys = CCSketch(tracked_keys=tracked_keys), range(1, 50_000)
    for _ in range(rounds):
        sketch.update(keys, keys)
    answer = sketch.heavy_hitters(10)
    check_list(answer, {str(key): rounds * key for key in keys}, k=10)
    assert answer.guaranteed == (min(item.lower for item in answer.items) >= answer.unlisted_upper)


def test_two_sketches_that_fit_one_table_merge_exactly():
    first, second = ({str(key): key + 1 for key in keys} for keys in (range(40), range(20, 60)))
    merged = holding(first, tracked_keys=64, recoverable_keys=0)
    merged.merge(holding(second, tracked_keys=64, recoverable_keys=0))
    items = merged.heavy_hitters(64).items
    assert all(item.exact for item in items)
    assert {item.key: item.estimate for item in items} == {
        key: first.get(key, 0) + second.get(key, 0) for key in first | second
    }


def test_merging_with_an_empty_sketch_changes_no_answer():
    sketch, empty = holding({"a": 3, "b": 1}), CCSketch()
    before = sketch.digest, sketch.heavy_hitters()
    sketch.merge(empty)
    empty.merge(sketch)
    assert (sketch.digest, sketch.heavy_hitters()) == (empty.digest, empty.heavy_hitters()) == before


def test_a_sketch_whose_tracked_keys_are_gone_keeps_its_weight():
    shape = {"tracked_keys": 8, "recoverable_keys": 0}
    counts = {str(key): 1 + key % 3 for key in range(1000)}
    sketch = holding(counts, **shape)
    gone = {item.key: -counts.pop(item.key) for item in sketch.heavy_hitters(8).items}
    sketch.update(gone)
    merged = CCSketch(**shape)
    merged.merge(from_bytes(sketch.to_bytes()))
    assert len(gone) == 8
    check_list(merged.heavy_hitters(), counts, k=10)
    for item in merged.points(list(counts)).items:
        check_item(item, counts[item.key])


def test_subtracting_what_was_merged_in_restores_the_digest():
    sketch, other = (holding(dict.fromkeys(keys, 2)) for keys in (range(20_000), range(10_000, 30_000)))
    before = sketch.digest
    sketch.merge(other)
    sketch.merge(other, weight=-1)
    assert sketch.digest == before
