"""Peeling: subtract the keys whose counts the counters show exactly, and scan what is left.

A count is a whole number of units, so a ratio just above a whole number is a witness that its counter holds
little but that key. Each key taken out quiets the counters for the rest. That is a guess, not a proof: only
a zero residual confirms it.
"""

import numpy as np

from sketch.cc.minimum.scan import Sieve
from sketch.cc.summaries.base import Changes
from sketch.cc.summaries.counters import ENOUGH_WITNESSES, Counters
from sketch.columns.keys import Keys
from sketch.jit.kernel import Ints, Words
from sketch.query.domain import Search
from sketch.randomness.hashing import hash_keys

_HOPELESS = 0.9  # Peeling gives out near 0.83 with four cells a key, and sooner in a dense design.


def peel(counters: Counters, search: Search, keys: Keys, seed: int) -> Ints:
    """Each key's estimate: what was peeled, plus the minimum estimator of the rest. It needs x ≥ 0."""
    counters, hashes = counters.copy(), hash_keys(keys, seed)
    peeled = np.zeros(keys.size, np.int64)
    rows = np.arange(keys.size)
    while True:
        search.spend(len(rows) * counters.layout.rows + len(counters.cells))
        ratios = counters.minimum_ratios(hashes[rows])
        witnessed = np.flatnonzero((ratios.witnesses >= ENOUGH_WITNESSES) & (ratios.whole > 0))
        if not len(witnessed):
            peeled[rows] += ratios.whole
            return peeled
        search.spend(len(witnessed) * counters.layout.rows)
        surest = witnessed[np.argsort(-ratios.witnesses[witnessed], kind="stable")]
        peeled[rows[surest]] += _take_out(counters, keys, rows[surest], hashes, ratios.whole[surest])
        rows = rows[ratios.whole > 0]  # The counters only fall, so a key that was ruled out stays so.


def can_peel(counters: Counters) -> bool:
    """A counter that can witness a count also rules out absent keys, so check that enough are ruled out."""
    return Sieve(counters, 1).false_alarms < _HOPELESS


def _take_out(counters: Counters, keys: Keys, rows: Ints, hashes: Words, counts: Ints) -> Ints:
    """Subtract as many of the counts as leave no counter negative, the first at least, and return those."""
    while True:
        counters.fold(Changes(keys, rows, hashes[rows], -counts))
        if not counters.any_negative():
            return counts
        # An absent key is passing for a present one. It will be ruled out once the surer keys are gone.
        half = np.count_nonzero(counts) // 2
        counters.fold(Changes(keys, rows, hashes[rows], counts))
        counts = np.where(np.arange(len(counts)) < half, counts, 0)
