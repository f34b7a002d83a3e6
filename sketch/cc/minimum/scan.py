"""The papers' one scan: a key is dropped as soon as one of its ratios y_j / s_ij falls under the threshold.

Decoys are hashes of no key. How they fare tells, before a scan, what the absent keys will cost and how
large they will look.
"""

import numpy as np

from sketch.cc.summaries import wide_int
from sketch.cc.summaries.counters import Counters, Layout, locate
from sketch.columns.keys import Keys
from sketch.jit.kernel import Floats, Ints, Words, i64, kernel, u64
from sketch.query.domain import Search, collect
from sketch.randomness.hashing import hash_keys
from sketch.randomness.mixing import random_word
from sketch.randomness.stable import MANTISSA_BITS, SHIFT_PLACE, Law, draw

_TILE = 4096
_DECOY_WORK = 2**18
_MOST_DECOYS = 1024
_ROUNDING = 1e-9  # In log₂ units: more than the logarithms can be out by.


class Sieve:
    """Lets through every key whose minimum estimator reaches `threshold` units, and next to no other."""

    def __init__(self, counters: Counters, threshold: int) -> None:
        self._counters = counters
        logs = wide_int.logarithms(counters.cells)
        self._ceilings = _packed(logs - np.log2(threshold) + _ROUNDING)
        rows = counters.layout.rows
        # In a dense design every key meets the smallest counters, and they turn most keys away.
        self._order = np.argsort(logs) if rows == len(logs) else np.arange(rows)
        trial = decoys(counters)
        passed, drawn = self._sift(trial)
        self.cost = drawn / len(trial)
        self.false_alarms = len(passed) / len(trial)

    def sweep(self, search: Search, seed: int, among: Keys | None = None) -> Keys:
        def examine(keys: Keys) -> Keys:
            passed, drawn = self._sift(hash_keys(keys, seed))
            search.spend(drawn)
            return keys.take(passed)

        return collect(search.sweep(examine, self.cost, among))

    def _sift(self, hashes: Words) -> tuple[Ints, int]:
        return _sift(self._counters.law, self._counters.layout, self._ceilings, self._order, hashes)


def decoys(counters: Counters, most: int = _MOST_DECOYS) -> Words:
    return _decoys(min(max(_DECOY_WORK // counters.layout.rows, 1), most))


def noise_level(counters: Counters, *shares: float, most: int = _MOST_DECOYS) -> list[int]:
    """For each share, a count that about so many of the absent keys seem to exceed."""
    ratios = np.sort(counters.minimum_ratios(decoys(counters, most)).whole)
    return [0 if share >= 1 else int(ratios[round((1 - share) * (len(ratios) - 1))]) for share in shares]


def _packed(logs: Floats) -> Ints:
    """The largest packed entry that is at most 2^log, or −1 if there is none."""
    shifts = np.floor(np.maximum(logs, 0)).astype(np.int64) - (MANTISSA_BITS - 1)
    mantissas = np.exp2(logs - shifts).astype(np.int64)
    return np.where(shifts < 0, -1, (shifts << SHIFT_PLACE) + mantissas)


@kernel
def _decoys(count: int) -> Words:
    hashes = np.empty(count, np.uint64)
    for i in range(count):
        hashes[i] = random_word(u64(1), i)
    return hashes


@kernel
def _sift(law: Law, layout: Layout, ceilings: Ints, order: Ints, hashes: Words) -> tuple[Ints, int]:
    """The keys whose every entry is within its counter's ceiling, and how many entries were drawn."""
    rows, alive = np.arange(len(hashes)), hashes.copy()
    entries, cells = np.empty(_TILE, np.int64), np.empty(_TILE, np.int64)
    passed = drawn = 0
    for begin in range(0, len(hashes), _TILE):
        tile, places = alive[begin : begin + _TILE], rows[begin : begin + _TILE]
        count = len(tile)
        for row in order:
            draw(law, tile[:count], row, entries)
            locate(layout, tile[:count], row, cells)
            drawn += count
            kept = u64(0)
            for i in range(count):
                tile[kept], places[kept] = tile[i], places[i]
                kept += u64(entries[i] <= ceilings[u64(cells[i])])
            count = i64(kept)
            if count == 0:
                break
        for i in range(count):
            rows[passed + i] = places[i]
        passed += count
    return rows[:passed], drawn
