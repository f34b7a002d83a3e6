"""The default sketch names the heavy hitters after deletions. `make bench` runs these cases at full size."""

import numpy as np
import pytest

from benchmarks import scenarios
from sketch import CCSketch
from tests.promises import check_item

URL = "https://example.org/a/rather/long/path/to/some/article?id-"

seeds = pytest.mark.parametrize("seed", range(2))


def top(outcome, k, signed=False):
    """The list, with every bound checked."""
    answer = outcome.sketch.heavy_hitters(k, signed=signed)
    for item in answer.items:
        check_item(item, outcome.truth(item))
    unlisted = np.delete(np.abs(outcome.counts), [scenarios.number(item) for item in answer.items])
    assert unlisted.max() <= answer.unlisted_upper
    assert not answer.guaranteed or unlisted.max() <= min(abs(outcome.truth(item)) for item in answer.items)
    return answer


def assert_whole(outcome):
    recovery = outcome.sketch.recover()
    assert recovery.complete
    assert len(recovery.items) == np.count_nonzero(outcome.counts)
    assert all(item.exact and item.estimate == outcome.truth(item) for item in recovery.items)


def test_the_default_sketch_is_under_a_megabyte_and_a_half():
    assert len(CCSketch().to_bytes()) < CCSketch().nbytes < 1_500_000


@seeds
@pytest.mark.parametrize(("left", "prefix"), [(1000, scenarios.PREFIX), (512, URL)])
def test_the_survivors_of_a_mass_deletion_come_back_exactly(seed, left, prefix):
    outcome = scenarios.mass_deletion(seed, 300_000, left, prefix)
    assert_whole(outcome)
    assert top(outcome, 10).guaranteed


@seeds
def test_a_small_difference_comes_back_exactly(seed):
    outcome = scenarios.difference(seed, 450, 50)
    assert_whole(outcome)
    assert outcome.sketch.heavy_hitters().signed


@seeds
@pytest.mark.parametrize(
    ("by_deletes", "signed", "prefix"),
    [(False, True, scenarios.PREFIX), (True, False, scenarios.PREFIX), (True, True, URL)],
)
def test_large_discrepancies_stand_out_of_many_small_ones(seed, by_deletes, signed, prefix):
    outcome = scenarios.difference(seed, 50_000, 20, by_deletes=by_deletes, signed=signed, prefix=prefix)
    answer = top(outcome, 20, signed)
    assert np.count_nonzero(outcome.errors(answer) < 0.02) >= 19
    assert outcome.recall(answer, 20) >= 19
    asked = outcome.sketch.points([item.key for item in answer.items], signed=signed)
    assert asked.items == answer.items


@seeds
@pytest.mark.parametrize("prefix", ["u" * 29 + "-", URL])
def test_long_keys_stand_out_of_what_deletes_leave_in_the_table(seed, prefix):
    outcome = scenarios.nearly_emptied(seed, prefix)
    answer = top(outcome, 20)
    assert np.count_nonzero(outcome.errors(answer) < 0.02) >= 19
    assert outcome.recall(answer, 20) >= 19


@seeds
def test_idle_elephants_outlast_the_mice(seed):
    for outcome in scenarios.idle_elephants(seed, 10**6):
        assert outcome.recall(top(outcome, 100), 100) == 100


@seeds
def test_idle_elephants_outrank_a_million_keys_a_fifth_their_size(seed):
    counts = np.where(np.arange(10**6) < 100, 5000, 1000)
    sketch = scenarios.feed(CCSketch(seed=seed), np.arange(len(counts)), counts)
    items = top(scenarios.Outcome(sketch, counts), 100).items
    assert sum(item.exact and item.estimate == 5000 for item in items) == 100


@seeds
def test_when_the_top_is_deleted_the_next_are_listed(seed):
    outcome = scenarios.top_deleted(seed)
    assert outcome.recall(top(outcome, 100), 100) == 100


def test_a_sliding_window_stays_accurate():
    for outcome in scenarios.sliding_window(0, 20):
        answer = top(outcome, 100)
        assert outcome.recall(answer, 100) >= 97
        assert np.median(outcome.errors(answer)) < 0.03


@seeds
def test_shards_merge_into_the_single_sketch(seed):
    outcome, single = scenarios.shards(seed)
    assert outcome.sketch.digest == single.digest
    assert outcome.recall(top(outcome, 100), 100) >= 97


def test_a_flat_tail_does_not_hide_the_top_thousand():
    """DataSketches lists about 860 of them."""
    ids = scenarios.zipf_ranks(0.8, 4 * 10**6, 10**6, np.random.default_rng(0))
    outcome = scenarios.Outcome(scenarios.feed(CCSketch(), ids), np.bincount(ids))
    assert outcome.recall(top(outcome, 1000), 1000) >= 950


def test_deleted_keys_do_not_keep_new_ones_out():
    sketch = CCSketch(recoverable_keys=0)
    for value in (1000, -1000):
        sketch.update(range(20_000), [value] * 20_000)
    sketch.update([f"new-{key}" for key in range(100)], [5] * 100)
    assert [(item.key[:3], item.estimate) for item in sketch.heavy_hitters(100).items] == [("new", 5)] * 100
