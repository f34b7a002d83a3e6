"""The two clocks, spans, differences, timelines and groups."""

import gc
import pickle
import tracemalloc
from datetime import timedelta
from decimal import Decimal

import numpy as np
import pytest

from sketch import Group, MaxSketch, PartitionedReceipt, Span, create, distance, dominance_norm, from_bytes
from tests.sketch.partitioned.times import NOON, at, counts

TINY = {"measurements": 64, "tracked_keys": 16, "recoverable_keys": 2}


@pytest.mark.parametrize(
    ("window", "step"),
    [("1h", "1m"), ("5m", "5s"), ("30s", "1s"), ("24h", "30m"), ("7d", "3h"), (timedelta(minutes=10), "10s")],
)
def test_the_default_step_is_round_and_near_a_sixtieth(window, step):
    sketch = create(window=window)
    assert sketch.parameters["step"] == step
    assert create(**sketch.parameters).parameters == sketch.parameters


def test_rows_with_no_time_are_stamped_now_and_expire_with_no_further_write(machine):
    sketch = create(window="3m", step="1m")
    sketch.add("early")
    machine.now += 90
    sketch.update(["late", "late"])
    assert counts(sketch.select(last="1m")) == {"late": 2}
    assert sketch.span(last="61s") == Span(at(0), at(120))
    machine.now += 90
    assert (counts(sketch), sketch.span()) == ({"late": 2}, Span(at(60), at(240)))
    machine.now += 60
    assert (counts(sketch), sketch.total, sketch.updates, sketch._parts.nbytes) == ({}, 0, 0, 0)


def test_a_clock_that_steps_back_revives_nothing_also_after_a_save(machine):
    sketch = create(window="2m", step="1m")
    sketch.add("old")
    machine.now += 120
    assert counts(sketch) == {}
    machine.now -= 120
    for each in (sketch, pickle.loads(pickle.dumps(sketch))):
        assert each.update(["new", "old"], times=[None, NOON]) == PartitionedReceipt(1, 0, 1)
        assert (counts(each.select(last="1m")), each.span(last="1m")) == ({"new": 1}, Span(at(120), at(180)))


def test_a_row_from_the_near_future_expires_nothing_and_counts_when_its_time_comes(machine):
    sketch = create(window="2m", step="1m")
    sketch.update(["now", "soon"], times=[NOON, NOON + 299])
    assert (counts(sketch.select(last="2m")), counts(sketch)) == ({"now": 1}, {"now": 1, "soon": 1})
    machine.now += 240
    assert counts(sketch.select(last="1m")) == {"soon": 1}


def test_by_the_event_clock_a_stray_time_costs_one_step():
    sketch = create(window="3m", step="1m", clock="event")
    assert (sketch.span(), sketch.timeline().steps, counts(sketch.select(last="1m"))) == (None, [], {})
    sketch.update(["a", "b", "c"], times=[NOON, NOON + 60, NOON + 120])
    sketch.add("stray", time=NOON + 86400 * 30)
    assert counts(sketch) == {"b": 1, "c": 1, "stray": 1}
    assert [step.start for step in sketch.timeline().steps] == [at(60), at(120), at(86400 * 30)]
    with pytest.warns(UserWarning, match="too old for the window"):
        sketch.add("a", time=NOON)


def test_times_before_the_epoch_fall_in_their_own_steps():
    sketch = create(window="3m", step="1m", clock="event")
    sketch.update(["a", "b"], times=["1969-12-31T23:58:59Z", "1969-12-31T23:59:00Z"])
    assert counts(sketch.select(last="1m")) == {"b": 1}


def test_a_range_is_widened_to_whole_steps_and_cut_to_what_is_kept(machine):
    sketch = create(window="5m", step="1m")
    sketch.update(list("abcde"), times=[NOON - 60 * age for age in range(5)])
    assert sketch.span(start=at(-150), end=at(-59.5)) == Span(at(-180), at(0))
    assert counts(sketch.select(start=at(-120), end=at(-60))) == {"c": 1}
    assert sketch.span(last="1h") == Span(at(-240), at(60))
    with pytest.warns(UserWarning, match="covered in part"):
        assert len(counts(sketch.select(last="1h"))) == 5


def test_minus_previous_shows_what_rose_and_what_fell(machine):
    sketch = create(window="4m", step="1m", groups=2)
    sketch.update({"up": 1, "down": 9, "same": 4}, times=NOON - 150, groups="x")
    sketch.update({"up": 6, "down": 2, "same": 4}, times=NOON - 30, groups="x")
    sketch.add("gone", time=NOON - 180, group="y")
    change = sketch.select(last="2m", minus="previous")
    assert counts(change, signed=True) == {"down": -7, "up": 5, "gone": -1}
    listed = sketch.groups(1, last="2m", minus="previous")
    assert [(it.group, it.total, it.items[0].key) for it in listed.items] == [
        ("x", -2, "down"),
        ("y", -1, "gone"),
    ]
    assert listed.signed


def test_a_delete_counts_in_the_step_of_its_own_time(machine):
    sketch = create(window="2m", step="1m")
    sketch.update(["retracted", "changed"], 3)
    machine.now += 60
    sketch.update(["retracted", "changed"], -3, times=[NOON, None])
    assert counts(sketch) == {}
    assert counts(sketch.select(last="1m"), signed=True) == {"changed": -3}


def test_a_timeline_has_every_step_of_the_range(machine):
    sketch = create(window="3m", step="1m", groups=2)
    sketch.update(["a", "b", "a"], [2, 0.5, 7], times=[NOON - 120, NOON - 120, NOON], groups=["x", "y", "y"])
    steps = sketch.timeline(["a", "b"]).steps
    assert [(step.start, step.end) for step in steps] == [(at(it), at(it + 60)) for it in (-120, -60, 0)]
    assert [(step.total, step.updates) for step in steps] == [(Decimal("2.5"), 2), (0, 0), (7, 1)]
    assert [[item.estimate for item in step.items] for step in steps] == [[2, Decimal("0.5")], [0, 0], [7, 0]]
    assert [step.total for step in sketch.timeline(last="2m", group="x").steps] == [0, 0]


def test_groups_are_paged_by_name_and_leave_with_their_steps(machine):
    sketch = create(window="2m", step="1m", groups=3)
    sketch.update(["a", "b", "b", "c"], groups=["é", "", "", 7])
    first = sketch.groups(limit=2)
    assert (first.items, first.next) == ([Group("", 2, []), Group("7", 1, [])], "7")
    (last,) = sketch.groups(1, after="7").items
    assert (last.group, last.items[0].key, last.guaranteed) == ("é", "a", True)
    assert counts(sketch.select(group="nobody")) == {}
    machine.now += 120
    sketch.update(["a"] * 3, groups=["p", "q", "r"])
    assert [it.group for it in sketch.groups().items] == ["p", "q", "r"]


def test_an_ordinary_sketch_merges_into_one_part(machine):
    sketch, shard = create(window="2m", step="1m", groups=2, **TINY), create(**TINY)
    shard.update(range(100))
    sketch.merge(shard, time=NOON - 60, group="x").merge(shard, 2, group="y")
    assert sketch.select(group="x").digest == shard.digest
    assert sketch.select(last="1m").digest == (shard + shard).digest
    with pytest.warns(UserWarning, match="too old"):
        sketch.merge(shard, time=NOON - 120, group="x")
    assert sketch.merge(sketch, -1).total == 0


def test_max_sketches_have_norms_and_distances_over_a_window(machine):
    east, west = (create(kind="max", window="2m", step="1m") for _ in range(2))
    plain_east, plain_west = MaxSketch(), MaxSketch()
    east.add("old", 10**6)
    machine.now += 120
    for each, size in ((east, 2000), (plain_east, 2000), (west, 5), (plain_west, 5)):
        each.update(range(size), size)
    assert east.total is None
    assert east.norm() == plain_east.norm()
    assert dominance_norm(east, west) == dominance_norm(plain_east, plain_west)
    assert distance(east, west.select(last="1m")) == distance(plain_east, plain_west)


def test_copies_and_selections_are_independent():
    sketch = create(groups=2, **TINY)
    sketch.update(range(100), groups="x")
    twin, selected, digest = sketch.copy(), sketch.select(group="x"), sketch.digest
    twin.update(range(100), groups="x")
    selected.update(range(100))
    assert (sketch.digest, twin.digest) == (digest, selected.digest)
    sketch.clear()
    assert (sketch.total, sketch.groups().items, twin.total) == (0, [], 200)
    assert twin.recover("directory").method == "directory"


def test_ten_thousand_groups_of_twenty_keys_take_under_50_megabytes():
    keys, groups = [f"page-{row % 20}" for row in range(200_000)], np.arange(200_000) // 20
    create(groups=1).update(keys[:40], groups=0)
    tracemalloc.start()
    sketch = create(groups=10_000)
    sketch.update(keys, groups=groups)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 1.5 * sketch._parts.nbytes < 50e6
    assert len(state := sketch.to_bytes()) < 50e6
    assert counts(from_bytes(state)) == dict.fromkeys(keys, 10_000)


def test_memory_is_flat_over_ten_windows(machine):
    def held_after(sketch, seconds):
        for _ in range(seconds):
            machine.now += 1
            sketch.update(range(300), groups=[f"{machine.now}-{row % 5}" for row in range(300)])
            sketch.heavy_hitters()
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    held_after(create(window="5s", groups=1000, **TINY), 10)  # What loads on first use would hide a leak.
    tracemalloc.start()
    sketch = create(window="5s", groups=1000, **TINY)
    early, late = held_after(sketch, 10), held_after(sketch, 40)
    tracemalloc.stop()
    assert late < 1.1 * early


def test_a_timeline_or_a_list_of_groups_that_says_signed_is_signed_throughout(machine):
    sketch = create(window="2m", step="1m", groups=2, **TINY)
    keys = [f"k{it}" for it in range(2000)]
    sketch.update([*keys, "hidden"], [100] * 2000 + [-1], times=NOON - 60, groups="x")
    assert not sketch.timeline(["hidden"]).signed  # Nothing shows this negative count.
    sketch.add("plain", -5, group="y")
    timeline = sketch.timeline(["hidden"])
    assert timeline.signed
    assert timeline == sketch.timeline(["hidden"], signed=True)
    assert (timeline.steps[0].items[0].lower or -1) <= -1
    assert sketch.groups(3) == sketch.groups(3, signed=True)


@pytest.mark.parametrize("clock", ["wall", "event"])
def test_a_merge_warns_of_the_steps_that_expired_since_its_source_was_saved(machine, clock):
    shard = create(window="2m", step="1m")
    shard.add("old")
    machine.now += 60
    shard.add("new")
    saved = from_bytes(shard.to_bytes())
    machine.now += 60
    for _ in range(2):
        with pytest.warns(UserWarning, match="too old"):
            assert counts(create(window="2m", step="1m", clock=clock).merge(saved)) == {"new": 1}
