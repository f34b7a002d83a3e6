"""A selection is one ordinary sketch of exactly its rows, however they came."""

import time
import warnings
from collections import Counter
from decimal import Decimal
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sketch import create, from_bytes
from tests.promises import check_item, check_list
from tests.sketch.partitioned.times import NOON

STEP, STEPS = 10, 5
SHAPES = {"cc": {"recoverable_keys": 2}, "max": {}}
VALUES = {"cc": [1, 1, 3, 1000, -1, -1000, Decimal("0.5")], "max": [1, 3, 1000, 0, 0.5]}
kinds = pytest.mark.parametrize("kind", ["cc", "max"])
tables = st.sampled_from([0, 3, 8, 64])


def rows_of(kind, times, most=120):
    row = st.tuples(st.integers(0, 25).map(str), st.sampled_from(VALUES[kind]), times, st.sampled_from("xyz"))
    return st.lists(row, max_size=most) | st.lists(row, min_size=most // 2, max_size=most)


def shape(kind, table):
    return {"kind": kind, "measurements": 32, "tracked_keys": table} | SHAPES[kind]


def feed(sketch, rows):
    keys, values, times, groups = map(list, zip(*rows, strict=True)) if rows else ([],) * 4
    return sketch.update(keys, values, times=times, groups=groups)


def check(selected, rows, kind):
    """It has the digest of a plain sketch of these rows, and keeps every promise about them."""
    plain, truth = create(**selected.parameters), Counter()
    plain.update([row[0] for row in rows], [row[1] for row in rows])
    assert (selected.digest, selected.updates) == (plain.digest, len(rows))
    for key, value, *_ in rows:
        truth[key] = truth[key] + value if kind == "cc" else max(truth[key], value)
    signed = min(truth.values(), default=0) < 0
    for item in selected.points(range(27), signed=signed).items:
        check_item(item, truth[str(item.key)])
    if kind == "cc":
        check_list(selected.heavy_hitters(3, signed=signed), truth, k=3)


def check_ranges(sketch, kept, kind, data):
    check(sketch.select(), kept, kind)
    for _ in range(3):
        start = data.draw(st.integers(NOON - 100, NOON + 100))
        end, group = start + data.draw(st.integers(1, 100)), data.draw(st.sampled_from([None, "x", "y", "w"]))
        steps = range(start // STEP, (end - 1) // STEP + 1)
        with warnings.catch_warnings(action="ignore"):  # Ranges reach back past the window.
            selected = sketch.select(start=start, end=end, group=group)
        check(selected, [row for row in kept if row[2] // STEP in steps and group in (None, row[3])], kind)


@kinds
@given(data=st.data())
@settings(max_examples=60)
def test_by_the_event_clock_no_order_batching_or_sharding_changes_a_selection(kind, data):
    rows = data.draw(rows_of(kind, st.integers(NOON - 40, NOON + 40)))
    cut = {"window": f"{STEP * STEPS}s", "step": f"{STEP}s", "clock": "event", "groups": 3}
    shards = [create(**cut, **shape(kind, data.draw(tables))) for _ in range(data.draw(st.integers(1, 3)))]
    waiting = data.draw(st.permutations(rows))
    while waiting:
        size = data.draw(st.integers(1, 70))
        feed(shard := data.draw(st.sampled_from(shards)), waiting[:size])
        waiting = waiting[size:]
        shard.points(["1"])  # Leaves sums behind, which must not be used once they are stale.
    with warnings.catch_warnings(action="ignore"):  # Some are late.
        for shard in shards[1:]:
            shards[0].merge(from_bytes(shard.to_bytes()))
    newest = sorted({row[2] // STEP for row in rows})[-STEPS:]
    check_ranges(shards[0], [row for row in rows if row[2] // STEP in newest], kind, data)


@kinds
@given(data=st.data())
@settings(max_examples=60)
def test_by_a_wall_clock_that_also_steps_back_a_selection_has_exactly_its_rows(kind, data):
    sketch = create(window=f"{STEP * STEPS}s", step=f"{STEP}s", groups=3, **shape(kind, data.draw(tables)))
    machine, now, kept = NOON, 0, []
    with patch.object(time, "time", lambda: machine):
        for move in data.draw(st.lists(st.integers(-25, 25), min_size=1, max_size=6)):
            machine += move
            now = max(now, machine)
            rows = data.draw(rows_of(kind, st.none() | st.integers(now - 70, now + 20), 50))
            stamped = [(key, value, time or now, group) for key, value, time, group in rows]
            fresh = [row for row in stamped if row[2] // STEP > now // STEP - STEPS]
            receipt = feed(sketch, rows)
            assert (receipt.accepted, receipt.late) == (len(fresh), len(rows) - len(fresh))
            kept = [row for row in kept if row[2] // STEP > now // STEP - STEPS] + fresh
            recent = [row for row in kept if now // STEP - 2 < row[2] // STEP <= now // STEP]
            check(sketch.select(last="20s"), recent, kind)
        check_ranges(from_bytes(sketch.to_bytes()), kept, kind, data)


@pytest.mark.parametrize("size", [2**53, 2**56])
def test_counts_near_the_limit_are_added_up_exactly(size):
    sketch = create(groups=20, measurements=32, tracked_keys=2)
    rows = [(str(key), size * (-1) ** group, None, group) for group in range(2) for key in range(3 + group)]
    rows += [("9", size, None, group) for group in range(2, 8)]
    for key, value, _, group in rows:
        sketch.add(key, value, group=group)
    selected = sketch.select()
    assert selected.total == sketch.total == 5 * size
    for item in selected.points(["0", "3", "9"], signed=True).items:
        check_item(item, {"0": 0, "3": -size, "9": 6 * size}[item.key])


def test_the_top_100_of_any_range_of_sixty_full_steps_are_found():
    generator, steps, rows = np.random.default_rng(0), 60, 50_000
    weights = np.arange(1, 200_001) ** -1.1
    ranks = generator.choice(len(weights), (steps, rows), p=weights / weights.sum())
    keys = (ranks - 3 * np.arange(steps)[:, None]) % len(weights)  # Each step, three new keys take the lead.
    sketch = create(window="1h", clock="event")
    sketch.update(keys.ravel(), times=np.repeat(NOON + 60 * np.arange(steps), rows))
    assert all(part.grown for _, part in sketch._parts.each())
    for first, after in [(0, 60), (0, 30), (45, 60), (20, 25), (59, 60)]:
        truth, plain = np.bincount(keys[first:after].ravel()), create()
        for step in keys[first:after]:
            plain.update(step)
        answer = sketch.select(start=NOON + 60 * first, end=NOON + 60 * after).heavy_hitters(100)
        check_list(answer, {str(key): int(count) for key, count in enumerate(truth)}, k=100)
        assert min(truth[int(item.key)] for item in answer.items) == np.sort(truth)[-100]
        assert answer.guaranteed or not plain.heavy_hitters(100).guaranteed


def test_a_difference_is_signed_unasked_though_its_negative_count_leaves_no_trace():
    hits = create(window="20s", step="10s", clock="event")
    hits.update(["gone"], times=NOON)
    hits.update(range(200_000), times=NOON + STEP)
    change = hits.select(last="10s", minus="previous")
    assert not from_bytes(change.to_bytes()).points(["gone"]).signed
    for sketch in change, change.copy():
        check_item(sketch.point("gone"), -1)
        assert sketch.heavy_hitters().signed
        assert sketch.recover().signed
    assert not hits.select(last="10s").heavy_hitters().signed
