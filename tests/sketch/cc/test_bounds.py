from decimal import Decimal, localcontext

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from sketch import CCSketch, QueryError, from_bytes
from tests.promises import check_item, check_list, check_recovery

KEYS = ["", "é", "long" * 20, "longer" * 170, *map(str, range(16))]


class TinySketches(RuleBasedStateMachine):
    """Two sketches far too small for their keys, each beside a dictionary."""

    sides = st.sampled_from([0, 1])
    amounts = st.integers(1, 9) | st.sampled_from([1000, Decimal("0.25")])

    @initialize(
        alpha=st.sampled_from([0.05, 0.9]),
        measurements=st.sampled_from([3, 16]),
        recoverable=st.sampled_from([0, 2, 8]),
        tables=st.tuples(*[st.sampled_from([0, 1, 3, 8])] * 2),
    )
    def build(self, alpha, measurements, recoverable, tables):
        shape = {"alpha": alpha, "measurements": measurements, "recoverable_keys": recoverable}
        self.sketches = [CCSketch(**shape, tracked_keys=table) for table in tables]
        self.counts = [dict.fromkeys(KEYS, 0), dict.fromkeys(KEYS, 0)]

    def apply(self, side, updates):
        self.sketches[side].update([key for key, _ in updates], [value for _, value in updates])
        for key, value in updates:
            self.counts[side][key] += value

    @rule(side=sides, updates=st.lists(st.tuples(st.sampled_from(KEYS), amounts), max_size=20))
    def insert(self, side, updates):
        self.apply(side, updates)

    @rule(side=sides, keys=st.lists(st.sampled_from(KEYS), unique=True))
    def delete_whole_keys(self, side, keys):
        self.apply(side, [(key, -self.counts[side][key]) for key in keys])

    @rule(side=sides, key=st.sampled_from(KEYS), amount=amounts)
    def delete_perhaps_too_much(self, side, key, amount):
        self.apply(side, [(key, -amount)])

    @rule(side=sides)
    def pay_every_debt(self, side):
        self.apply(side, [(key, -count) for key, count in self.counts[side].items() if count < 0])

    @rule(target_side=sides, source=sides, weight=st.sampled_from([1, -1, 2, 0]))
    def merge(self, target_side, source, weight):
        if max(abs(count) for count in self.counts[source].values()) < 10**9:
            self.sketches[target_side].merge(self.sketches[source], weight)
            ours, theirs = self.counts[target_side], self.counts[source]
            self.counts[target_side] = {key: ours[key] + weight * theirs[key] for key in KEYS}

    @rule(side=sides)
    def save_and_load(self, side):
        self.sketches[side] = from_bytes(self.sketches[side].to_bytes())

    @invariant()
    def answers_are_true(self):
        for sketch, counts in zip(self.sketches, self.counts, strict=True):
            for signed in (True, False) if min(counts.values()) >= 0 else (True,):
                answer = sketch.points([*KEYS, "absent"], signed=signed)
                assert answer.signed == signed
                for item in answer.items:
                    check_item(item, counts.get(item.key, 0))
                if sketch.parameters["tracked_keys"] or sketch.parameters["recoverable_keys"]:
                    check_list(sketch.heavy_hitters(2, signed=signed), counts, k=2)
                    check_list(sketch.heavy_hitters(threshold=5, signed=signed), counts, threshold=5)
                    check_recovery(sketch.recover(signed=signed), counts)
                if not signed:
                    check_recovery(sketch.recover("peel", candidates=KEYS), counts)


TestTinySketches = TinySketches.TestCase
TestTinySketches.settings = settings(max_examples=80, stateful_step_count=20)


def test_a_long_tail_is_ranked_with_a_guarantee_before_and_after_deletes():
    stream = np.random.default_rng(0).zipf(1.2, 400_000) % 100_000
    sketch = CCSketch()
    for part, value, alive in [(stream, 1, stream), (stream[:100_000], -1, stream[100_000:])]:
        for batch in np.array_split(part, 20):
            sketch.update(batch, np.full(len(batch), value))
        answer = sketch.heavy_hitters(50)
        check_list(answer, {str(key): count for key, count in enumerate(np.bincount(alive).tolist())}, k=50)
        assert answer.guaranteed


def test_long_names_are_evicted_when_their_room_is_full():
    counts = {f"{key:04}" * (1 + key % 200): 1 + key % 13 for key in range(3000)} | {"elephant" * 100: 10**6}
    sketch = CCSketch(tracked_keys=256, recoverable_keys=0)
    size = sketch.nbytes
    for _ in range(3):
        sketch.update(counts)
    answer = sketch.heavy_hitters(1000)
    check_list(answer, {key: 3 * count for key, count in counts.items()}, k=1000)
    assert answer.items[0].key == "elephant" * 100
    assert sum(len(item.key) for item in answer.items) <= 256 * 32
    assert sketch.nbytes == size


def test_a_proved_negative_count_is_answered_signed_unasked():
    sketch = CCSketch()
    sketch.update(["a", "b"], [5, -7])
    answer = sketch.heavy_hitters()
    assert answer.signed
    assert [(item.key, item.estimate, item.exact) for item in answer.items] == [
        ("b", -7, True),
        ("a", 5, True),
    ]
    with pytest.raises(QueryError, match="negative"):
        sketch.norm()


def test_the_counters_alone_can_prove_a_negative_count():
    sketch = CCSketch(tracked_keys=0, recoverable_keys=0)
    sketch.update(["a", "b"], [50, -7])
    assert sketch.points(["a"]).signed


def test_a_key_known_to_be_zero_is_not_listed():
    sketch = CCSketch()
    sketch.update(["a", "b", "a"], [2, 1, -2])
    answer = sketch.heavy_hitters()
    assert ([item.key for item in answer.items], answer.unlisted_upper, answer.guaranteed) == (["b"], 0, True)


def test_a_threshold_lists_all_that_reach_it():
    sketch = CCSketch()
    sketch.update(range(100), range(100))
    answer = sketch.heavy_hitters(threshold=79.5)
    assert [item.estimate for item in answer.items] == list(range(99, 79, -1))
    assert answer.guaranteed
    assert not sketch.heavy_hitters(5, threshold=79.5).guaranteed


def test_with_no_table_the_estimate_is_the_papers_minimum():
    sketch = CCSketch(alpha=0.05, measurements=200, density=1, tracked_keys=0, recoverable_keys=0)
    sketch.update(["a", "b", "c"], [500, 70, 3])
    assert [item.estimate for item in sketch.points(["a", "b", "c", "d"]).items] == [500, 70, 3, 0]


def test_a_threshold_is_not_rounded_by_the_callers_decimal_context():
    sketch = CCSketch()
    sketch.update(["a", "b", "c"], [1236, 9000, 1234.5])
    with localcontext(prec=3):
        assert [item.key for item in sketch.heavy_hitters(threshold=1235).items] == ["b", "a"]
    assert len(sketch.heavy_hitters(threshold=Decimal("1e-999999999999999999")).items) == 3
