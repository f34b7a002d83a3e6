"""A quick answer is the answer that the long way gives, or none."""

from collections import Counter
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sketch import CCSketch, InputError, MaxSketch
from sketch.cc.query import answers
from sketch.cc.query.view import View
from sketch.query.arguments import check_top
from tests.promises import check_item, check_list

KEYS = ["", "é", "long" * 20, *map(str, range(12))]
TABLES = st.sampled_from([1, 4, 8, 32])
QUESTIONS = [(k, threshold) for k in (None, 1, 2, 5, 40) for threshold in (None, 0, 3, 500)]


def batches(*values):
    return st.lists(
        st.lists(st.tuples(st.sampled_from(KEYS), st.sampled_from(values)), max_size=9), max_size=6
    )


def counts_of(stream):
    counts = Counter()
    for key, value in (update for batch in stream for update in batch):
        counts[key] += value
    return counts


def fed(sketch, stream):
    for batch in stream:
        sketch.update([key for key, _ in batch], [value for _, value in batch])
    return sketch


@settings(deadline=None, max_examples=100)
@given(batches(1, 2, 1000, Decimal("0.5")) | batches(1, 2, 1000, -1, -1000), TABLES, st.booleans())
def test_quick_counts_are_those_of_the_long_way_and_keep_every_promise(stream, table, signed):
    sketch = fed(CCSketch(tracked_keys=table, measurements=16, recoverable_keys=2), stream)
    counts = counts_of(stream)
    promised = signed or min(counts.values(), default=0) >= 0
    for k, threshold in QUESTIONS:
        answer = sketch.heavy_hitters(k, threshold=threshold, signed=signed)
        assert sketch._quick_list(check_top(k, threshold, signed)) in (None, answer)
        if promised:
            check_list(answer, counts, k or (10 if threshold is None else None), threshold)
            view = View(sketch._snapshot()._contents, signed)
            assert answer == answers.heavy_hitters(view, check_top(k, threshold, signed), None)
    for key in KEYS:
        if quick := sketch._quick_points([key], signed):
            assert quick == sketch.points([key], signed=signed)
            check_item(quick.items[0], counts[key])


@settings(deadline=None, max_examples=100)
@given(batches(1, 2, 3, 4.5, 1000), TABLES)
def test_quick_maxima_are_those_of_the_long_way(stream, table):
    sketch = fed(MaxSketch(tracked_keys=table, measurements=16), stream)
    slow = sketch.copy()
    slow._list_from_table = lambda _: None
    for k, threshold in QUESTIONS:
        assert sketch._quick_list(check_top(k, threshold, False)) in (
            None,
            slow.heavy_hitters(k, threshold=threshold),
        )
    for key in KEYS:
        assert sketch._quick_points([key], False) in (None, slow.points([key]))


@given(batches(1, 2, 1000, -1, -1000), TABLES)
@settings(deadline=None)
def test_the_survey_agrees_with_the_entries(stream, table):
    hot = (
        fed(CCSketch(tracked_keys=table, measurements=16, recoverable_keys=2), stream)
        ._snapshot()
        ._contents.hot
    )
    bounds, survey = list(zip(*hot.entries().bounds, strict=True)), hot.survey()
    untracked = [(-down, up) for down, up in hot.watermarks]
    assert survey.sizes.tolist() == [abs(low) if low == high else 0 for low, high in bounds]
    unsure = [max(-low, high) for low, high in bounds + untracked if low < high]
    assert survey.doubt == max(unsure, default=0)
    assert survey.none_negative == all(low >= 0 for low, _ in bounds + untracked)


@pytest.mark.parametrize("kind", [CCSketch, MaxSketch])
def test_keys_that_stand_clear_are_answered_quickly_with_the_buffer_applied(kind):
    sketch = kind(tracked_keys=64)
    sketch.update(range(20), range(1000, 1020))
    sketch.update(range(100, 400))
    sketch.recover()
    sketch.add("19", 5000)
    assert sketch._quick_list(check_top(None, None, False)) == sketch.heavy_hitters()
    assert sketch._quick_points(["19"], False).items[0].estimate >= 5000
    assert sketch._quick_list(check_top(100, None, False)) is None
    with pytest.raises(InputError, match="k must"):
        sketch._quick_list(check_top(0, None, False))
    with pytest.raises(InputError):
        sketch._quick_points([1.5], False)


@given(batches(1, 2, 1000, -1, -1000, 2**55), TABLES)
@settings(deadline=None)
def test_floors_and_the_number_of_unsure_keys_agree_with_the_entries(stream, table):
    stream = [batch[:3] for batch in stream]  # Under the limit.
    contents = (
        fed(CCSketch(tracked_keys=table, measurements=16, recoverable_keys=2), stream)._snapshot()._contents
    )
    entries, floors, counts = contents.hot.entries(), contents.hot.floors(), counts_of(stream)
    lower, upper = entries.bounds
    assert floors.floors.tolist() == [max(low, 0) for low in lower]
    assert (floors.floors + floors.above == entries.pending).all()
    assert floors.proves_negative == any(upper < 0)
    exact = {key for key, low, high in zip(entries.keys.to_list(), lower, upper, strict=True) if low == high}
    unsure = sum(1 for key in counts.keys() - exact if counts[key])
    assert contents.hot.fewest_unsure(contents.total, contents.hot.survey().widest) <= unsure
