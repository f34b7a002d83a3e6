"""Likely intervals hold as often as they say, are narrow, and leave the certain answer alone."""

import pickle
from dataclasses import astuple
from decimal import Decimal, localcontext

import numpy as np
import pytest
from scipy.stats import binom

from benchmarks import scenarios
from benchmarks.coverage import SHAPES, STREAMS, asked, misses, outcome_of, tally
from benchmarks.scenarios import Outcome, feed, number
from sketch import CCSketch, HeavyHitters, InputError, Item, LikelyItem, MaxSketch, PartitionedSketch
from sketch.cc.query import answers

LEVELS = (0.9, 0.99)


def too_many(missed, count, confidence):
    """More than a true interval misses once in 100,000 trials."""
    return missed > binom.isf(1e-5, count, 1 - confidence)


def assert_calibrated(stream, shape, seeds):
    for confidence, kinds in zip(LEVELS, tally(stream, shape, seeds, LEVELS).sum(axis=0), strict=True):
        assert kinds[:, 1].sum() > 20 * len(seeds)
        assert not any(too_many(*kind, confidence) for kind in kinds), kinds


@pytest.mark.parametrize("stream", STREAMS)
def test_a_tiny_sketch_covers_listed_chosen_and_unseen_keys(stream):
    assert_calibrated(stream, "Tiny", range(12))


@pytest.mark.long
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("stream", STREAMS)
def test_every_shape_covers_them_on_every_stream(stream, shape):
    assert_calibrated(stream, shape, range(100, 130))


def winners_missed(recoverable_keys):
    """With no table, a scan lists some keys only because their errors are large."""
    found, counts = np.zeros(2, np.int64), 5000 // np.arange(1, 3001)
    shape = {
        "domain": len(counts),
        "measurements": 256,
        "tracked_keys": 0,
        "recoverable_keys": recoverable_keys,
    }
    for seed in range(15):
        (sketch := CCSketch(seed=seed, **shape)).update(np.arange(len(counts)), counts)
        found += misses(Outcome(sketch, counts), sketch.heavy_hitters(50, confidence=0.9).items)
    return found


@pytest.mark.parametrize("recoverable_keys", [0, 1])
def test_keys_listed_for_their_errors_are_covered_only_if_that_is_allowed_for(monkeypatch, recoverable_keys):
    assert not too_many(*winners_missed(recoverable_keys), 0.9)
    monkeypatch.setattr(answers, "Selection", lambda *_: None)
    assert too_many(*winners_missed(recoverable_keys), 0.9)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("stream", ["Merged", "Signed"])
def test_intervals_nest_between_the_estimate_and_the_unchanged_bounds(stream, shape):
    outcome = outcome_of(stream, shape, 0)
    for plain, narrow, wide in zip(*(asked(outcome, level) for level in (None, 0.5, 0.9999)), strict=True):
        assert [astuple(item)[:5] for item in wide] == [*map(astuple, plain)]
        for inner, outer in zip(narrow, wide, strict=True):
            assert outer.lower <= outer.likely_lower <= outer.estimate <= outer.likely_upper <= outer.upper
            assert inner.likely_upper - inner.likely_lower <= outer.likely_upper - outer.likely_lower


@pytest.mark.parametrize(
    ("build", "k", "signed", "width"),
    [
        (lambda: scenarios.churned_table(0, 1.1), 100, False, 0.02),
        (lambda: scenarios.churned_table(0, 0.8), 100, False, 0.12),
        (lambda: scenarios.difference(0, 50_000, 20), 20, True, 0.05),
    ],
)
def test_under_churn_the_intervals_are_narrow(build, k, signed, width):
    items = (outcome := build()).sketch.heavy_hitters(k, signed=signed, confidence=0.99).items
    assert np.median([(it.likely_upper - it.likely_lower) / abs(it.estimate) for it in items]) < width
    assert not too_many(*misses(outcome, items), 0.99)


def test_without_votes_the_counters_raise_the_lower_end():
    (sketch := CCSketch(tracked_keys=0, recoverable_keys=0)).update(np.arange(100_000))
    sketch.add("large", 10_000)
    item = sketch.point("large", confidence=0.99)
    assert item.lower == 0
    assert 9000 < item.likely_lower <= 10_000 <= item.likely_upper == item.upper


def test_votes_that_have_wrapped_around_narrow_nothing():
    sketch = CCSketch(seed=0, **SHAPES["Tiny"] | {"tracked_keys": 0})
    counts = np.tile([2**59, -(2**59)], 150)
    for key, count in enumerate(counts):
        sketch.update([key], [count])
    items = sketch.points(range(len(counts)), signed=True, confidence=0.99).items
    assert not too_many(*misses(Outcome(sketch, counts), items), 0.99)


def test_long_keys_and_decimal_counts_are_covered_in_a_window():
    rng, missed = np.random.default_rng(0), []
    for seed in range(60):
        window = PartitionedSketch(window="4s", clock="event", seed=seed, **SHAPES["Tiny"])
        ids = rng.zipf(1.3, 20_000) % 5000
        window.update(scenarios.names(ids, "x" * 70 + "-"), 0.25, times=np.arange(len(ids)) // 5000)
        counts = np.bincount(ids[10_000:], minlength=5000) * Decimal("0.25")
        for item in window.select(last="2s").heavy_hitters(30, confidence=0.9).items:
            missed += [not item.likely_lower <= counts[number(item)] <= item.likely_upper] * (not item.exact)
    assert len(missed) > 100
    assert not too_many(sum(missed), len(missed), 0.9)


@pytest.mark.parametrize("build", [CCSketch, MaxSketch, lambda: PartitionedSketch(window="1h")])
def test_an_exact_count_is_its_own_interval(build):
    (sketch := build()).update(["a", "b"], [5, 2])
    item = LikelyItem("a", 5, 5, 5, True, 5, 5)
    assert sketch.point("a", confidence=0.99) == sketch.heavy_hitters(1, confidence=0.5).items[0] == item
    assert pickle.loads(pickle.dumps(item)) == item
    assert sketch.point("a") == Item("a", 5, 5, 5, True)
    assert sketch.point("a").likely_lower is None
    for wrong in (0.49, 1, 99, "0.9", True, float("nan")):
        with pytest.raises(InputError, match=r"confidence must be a number from 0\.5 to 0\.9999"):
            sketch.heavy_hitters(confidence=wrong)
        with pytest.raises(InputError, match="confidence"):
            sketch.point("a", confidence=wrong)


def test_keys_seen_once_are_not_credited_with_a_past():
    ids = np.random.default_rng(0).permutation(np.append(np.arange(10**6), np.repeat(np.arange(100), 300)))
    assert len(feed(CCSketch(), np.arange(10**6)).heavy_hitters(threshold=2).items) <= 81
    assert 100 <= len(feed(CCSketch(), ids).heavy_hitters(threshold=2).items) <= 181


@pytest.mark.parametrize("large", [1500, 3000])
def test_idle_keys_outlast_a_flat_crowd_that_is_not_much_smaller(large):
    sketch = feed(feed(CCSketch(), np.arange(100), large), np.arange(100, 10**6), 1000)
    assert sorted(map(number, sketch.heavy_hitters(100).items)) == [*range(100)]


@pytest.mark.parametrize(
    ("bounds", "unlisted", "proved"),
    [
        ([(9, 9), (5, 8), (4, 6)], 3, 3),
        ([(9, 9), (5, 8), (2, 6)], 3, 1),
        ([(7, 9), (6, 8), (2, 6)], 3, 2),
        ([(9, 9), (1, 10)], 3, 0),
        ([(9, 9), (2, 2)], 3, 1),
        ([(-9, -8), (-1, 7)], 3, 1),
        ([(9, 9), (None, 2)], 3, 0),
        ([(9, None), (2, 4)], 3, 1),
        ([(9, 9), (8, 8)], None, 0),
        ([(2**53, 2**53), (0, 2**53 + 1)], 1, 0),
        ([(Decimal("-1000.9"), Decimal("-1000.9"))], 1001, 0),
        ([], 0, 0),
    ],
)
def test_the_guaranteed_top_is_the_longest_prefix_that_the_bounds_prove(bounds, unlisted, proved):
    items = [Item("a", lower or 0, lower, upper, lower == upper) for lower, upper in bounds]
    with localcontext(prec=4):
        assert HeavyHitters(items, 0, unlisted, False, True).guaranteed_top == proved


def test_the_guaranteed_top_of_a_churned_stream_is_its_true_top():
    outcomes = [outcome_of("Merged", "Few votes", seed) for seed in range(5)]
    lists = [outcome.sketch.heavy_hitters(200) for outcome in outcomes]
    assert any(0 < answer.guaranteed_top < 200 for answer in lists)
    for outcome, answer in zip(outcomes, lists, strict=True):
        assert outcome.recall(answer, answer.guaranteed_top) == answer.guaranteed_top
