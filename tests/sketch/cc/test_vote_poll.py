"""Under a long tail the votes are read key by key. Where a fit would do better, they are still fitted."""

import numpy as np
import pytest

from sketch import CCSketch
from sketch.cc.query.view import View
from sketch.cc.table import intervals
from sketch.cc.table.intervals import UNBOUNDED
from sketch.cc.vote_estimates.pointwise import PointwiseVotes
from tests.promises import check_item

DISTINCT = 200_000


@pytest.fixture(scope="module", params=[(1.1, 0), (0.8, 0), (1.1, 0.4)], ids=["1.1", "0.8", "deletes"])
def tail(request):
    (exponent, deleted), rng = request.param, np.random.default_rng(0)
    weights = np.arange(1, DISTINCT + 1) ** -exponent
    keys, sketch = rng.choice(DISTINCT, 10**6, p=weights / weights.sum()), CCSketch()
    undone = keys[rng.random(len(keys)) < deleted]
    sketch.update(keys)
    sketch.update(undone, -1)
    return sketch, np.bincount(keys, minlength=DISTINCT) - np.bincount(undone, minlength=DISTINCT)


def is_read_pointwise(sketch):
    sketch._flush()
    return View(sketch._contents, signed=False)._pointwise is not None


def test_a_pointwise_reading_has_the_bounds_of_a_fit_and_about_its_error(tail, monkeypatch):
    (sketch, counts), keys = tail, np.arange(0, 40_000, 4)
    assert is_read_pointwise(sketch)
    pointwise = sketch.copy().points(keys).items
    monkeypatch.setattr(PointwiseVotes, "of", lambda *_: None)
    fitted = sketch.copy().points(keys).items
    assert [(item.lower, item.upper) for item in pointwise] == [(item.lower, item.upper) for item in fitted]
    for item, count in zip(pointwise, counts[keys], strict=True):
        check_item(item, count)
    ours, theirs = (np.abs([item.estimate for item in items] - counts[keys]) for items in (pointwise, fitted))
    assert ours.mean() < 1.22 * theirs.mean()  # A third of the noise's variance may be left in.


@pytest.mark.parametrize("signed", [False, True])
def test_a_key_has_one_answer_however_it_is_asked(tail, signed):
    sketch, _ = tail
    listed = sketch.heavy_hitters(5000, signed=signed).items[::100]
    assert sketch.points([item.key for item in listed], signed=signed).items == listed
    together = sketch.points(keys := [*range(0, DISTINCT, 5000), "never seen"], signed=signed)
    assert [sketch.copy().point(key, signed=signed) for key in keys] == together.items
    assert sketch._quick_points(keys, signed) == together


@pytest.mark.parametrize("large", [3, 3000])
def test_large_keys_among_the_folded_call_for_a_fit(tail, large):
    hidden = CCSketch(tracked_keys=0)
    hidden.update(keys := [f"large {n}" for n in range(large)], 100_000)
    sketch = tail[0] + hidden
    sketch.update(keys, 100_000)
    assert not is_read_pointwise(sketch)
    assert sketch._quick_points(keys[:1], False) is None


def test_tracked_keys_that_were_deleted_whole_read_as_zero():
    rng, weights, sketch = np.random.default_rng(0), np.arange(1, DISTINCT + 1) ** -0.9, CCSketch()
    sketch.update(keys := rng.choice(DISTINCT, 400_000, p=weights / weights.sum()))
    gone = np.flatnonzero(rng.random(DISTINCT) < 0.7)
    sketch.update(gone, -np.bincount(keys, minlength=DISTINCT)[gone])
    listed = [int(item.key) for item in sketch.heavy_hitters(threshold=1).items]
    assert np.isin(listed, gone).mean() < 0.05


def test_intervals_saturate_as_whole_numbers_would():
    def naive(end, amount):
        return UNBOUNDED if end >= UNBOUNDED else min(max(end + amount, -UNBOUNDED), UNBOUNDED)

    ends = [-UNBOUNDED, -5, 0, 7, UNBOUNDED - 1, UNBOUNDED]
    pairs = [[down, up] for down in ends for up in ends]
    for x in ends:
        shifted = intervals.shifted(np.array(pairs), np.full(len(pairs), x))
        assert shifted.tolist() == [[naive(down, -x), naive(up, x)] for down, up in pairs]
