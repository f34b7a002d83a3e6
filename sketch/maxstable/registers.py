"""The registers E_j = max_i f(i) Z_j(i) of Stoev and Taqqu, equation (1.4).

A register keeps its winner's hash and value, and the score α log₂ f − log₂ t of the arrival that won, which
stays in range where E_j would not. Claims are ordered by (score, value, hash). That order is total, and a
larger value never lowers a key's claim, so the registers are a function of the vector alone.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from sketch.jit.kernel import Floats, Ints, Mask, Word, Words, frozen, inline, kernel, u64
from sketch.maxstable.index import VACANT, Index, slot_of
from sketch.randomness.frechet import monotone_log2, register_of, score_ceiling, wait

_MARGIN = 1e-9  # In log₂ units: far more than the logarithms and their sums can be out by.
_ROUND_DEPTH = 1.0  # In log₂ units: each round of `_race` draws about as many arrivals as all before it.


class _Claims(NamedTuple):
    """The winning claim on each register. An empty register has score −∞, value 0 and hash 0."""

    scores: Floats
    values: Floats
    hashes: Words


class _Candidates(NamedTuple):
    """The distinct keys that may win a register, each at its next arrival. A level is α log₂ of the value."""

    hashes: Words
    values: Floats
    levels: Floats
    arrivals: Ints
    times: Floats
    scores: Floats
    due: Ints

    @classmethod
    def empty(cls, count: int) -> Self:
        return cls(
            *(np.empty(count, dtype) for dtype in (np.uint64, float, float, np.int64, float, float, np.int64))
        )


class Registers:
    def __init__(self, measurements: int, alpha: float) -> None:
        self._alpha = alpha
        self._claims = _Claims(
            np.full(measurements, -np.inf), np.zeros(measurements), np.zeros(measurements, np.uint64)
        )
        self._weakest = 0  # A register with the lowest score.

    @staticmethod
    def memory(measurements: int) -> int:
        return len(_Claims._fields) * 8 * measurements

    @property
    def hashes(self) -> Words:
        return self._claims.hashes

    @property
    def values(self) -> Floats:
        return self._claims.values

    @property
    def empty(self) -> bool:
        """Any one key fills every register, so either all are empty or none is."""
        return bool(self.values[0] == 0)

    def log_times(self) -> Floats:
        """ln T_j, where T_j = E_j^−α is exponential with rate Σ f^α."""
        return -math.log(2) * self._claims.scores - math.log(len(self.values))

    def fold(self, hashes: Words, values: Floats) -> None:
        """Apply max-updates, in time that does not depend on their order."""
        hashes, values = frozen(hashes), frozen(values)
        may_win = np.empty(len(hashes), np.bool_)
        _screen(hashes, values, self._alpha, self._claims.scores[self._weakest], may_win)
        if count := int(np.count_nonzero(may_win)):
            candidates = _Candidates.empty(count)
            distinct = _deduplicate(hashes, values, np.flatnonzero(may_win), Index.empty(count), candidates)
            self._weakest = _race(self._claims, self._weakest, self._alpha, candidates, distinct)

    def merge(self, other: "Registers") -> None:
        beaten = _outranks(other._claims, self._claims)
        for ours, theirs in zip(self._claims, other._claims, strict=True):
            np.copyto(ours, theirs, where=beaten)
        self._weakest = int(self._claims.scores.argmin())

    def copy(self) -> Self:
        twin = type(self)(len(self.values), self._alpha)
        twin.merge(self)
        return twin

    def scaled(self, weight: float) -> Self:
        """Those of `weight` times the vector. Shifted scores would be off in their last bits."""
        if weight == 1:
            return self
        scaled = type(self)(len(self.values), self._alpha)
        scaled.fold(self.hashes, self.values * weight)
        return scaled

    def bounds(self, hashes: Words) -> tuple[Floats, Floats]:
        """Lower and upper bounds on each key's value: equal if it holds a register, and otherwise from 0.

        The upper bound is the paper's point estimate min_j E_j / Z_j(i), rounded up. It may be infinite.
        """
        held, levels = np.zeros(len(hashes)), np.empty(len(hashes))
        if self.empty:
            return held, held.copy()
        _probe(self._claims, self._weakest, frozen(hashes), held, levels)
        with np.errstate(over="ignore", under="ignore"):
            ratios = np.nextafter(np.exp2(levels / self._alpha + _MARGIN), np.inf)
        return held, np.where(held > 0, held, ratios)


def _outranks(ours: _Claims, theirs: _Claims) -> Mask:
    by_value = np.where(
        ours.values == theirs.values, ours.hashes > theirs.hashes, ours.values > theirs.values
    )
    return np.where(ours.scores == theirs.scores, by_value, ours.scores > theirs.scores)


@kernel
def _screen(hashes: Words, values: Floats, alpha: float, lowest: float, may_win: Mask) -> None:
    """Mark the updates that might reach the lowest score. In a long stream nearly none can."""
    for row in range(len(hashes)):
        may_win[row] = (values[row] > 0) & (score_ceiling(hashes[row], values[row], alpha) >= lowest)


@kernel
def _deduplicate(hashes: Words, values: Floats, rows: Ints, index: Index, candidates: _Candidates) -> int:
    """Make a candidate of each distinct key in these rows, with its largest value, and count them."""
    count = 0
    for row in rows:
        slot = slot_of(index, candidates.hashes, hashes[row])
        key = index.rows[slot]
        if key == VACANT:
            index.rows[slot] = count
            candidates.hashes[count], candidates.values[count] = hashes[row], values[row]
            count += 1
        else:
            candidates.values[key] = max(candidates.values[key], values[row])
    return count


@kernel
def _race(claims: _Claims, weakest: int, alpha: float, candidates: _Candidates, count: int) -> int:
    """Let candidates claim registers until none can reach the weakest register, and return that register.

    One key after another, each would draw arrivals only for the next to overturn them. So all advance
    together, in rounds that each go down to a lower score, and even empty registers take O(K ln K) draws.
    """
    hashes, values, levels, arrivals, times, scores, due = candidates
    for key in range(count):
        levels[key] = alpha * monotone_log2(values[key])
        arrivals[key], times[key] = 0, wait(hashes[key], 0)
        scores[key] = levels[key] - monotone_log2(times[key])

    cutoff = -np.inf
    for key in range(count):
        first = register_of(hashes[key], 0, len(claims.scores))
        is_folded = (claims.hashes[first] == hashes[key]) & (claims.values[first] >= values[key])
        scores[key] = -np.inf if is_folded else scores[key]
        cutoff = max(cutoff, scores[key])

    while cutoff > -np.inf:
        lowest = claims.scores[weakest]
        cutoff = max(cutoff - _ROUND_DEPTH, lowest)
        due_count = 0
        for key in range(count):
            due[due_count] = key
            due_count += scores[key] >= cutoff
        while due_count:
            due_count = _advance(claims, candidates, due_count, cutoff)
        if claims.scores[weakest] > lowest:
            weakest = _lowest(claims.scores)
        if claims.scores[weakest] >= cutoff:
            break
    return weakest


@inline
def _advance(claims: _Claims, candidates: _Candidates, due_count: int, cutoff: float) -> int:
    """Move each due key on by one arrival, and count those still due. The CPU overlaps their logarithms."""
    hashes, values, levels, arrivals, times, scores, due = candidates
    still_due = 0
    for place in range(due_count):
        key = u64(due[place])
        key_hash, arrival, score = hashes[key], arrivals[key], scores[key]
        arrivals[key] = arrival + 1
        times[key] += wait(key_hash, arrival + 1)
        scores[key] = levels[key] - monotone_log2(times[key])
        _claim(claims, register_of(key_hash, arrival, len(claims.scores)), score, values[key], key_hash)
        due[still_due] = key
        still_due += scores[key] >= cutoff
    return still_due


@inline
def _claim(claims: _Claims, register: int, score: float, value: float, key_hash: Word) -> None:
    scores, values, hashes = claims
    if score == scores[register]:
        wins = key_hash > hashes[register] if value == values[register] else value > values[register]
    else:
        wins = score > scores[register]
    if wins:
        scores[register], values[register], hashes[register] = score, value, key_hash


@inline
def _lowest(scores: Floats) -> int:
    weakest, lowest = 0, np.inf
    for register in range(len(scores)):
        if scores[register] < lowest:
            weakest, lowest = register, scores[register]
    return weakest


@kernel
def _probe(claims: _Claims, weakest: int, hashes: Words, held: Floats, levels: Floats) -> None:
    """For each key, the value with which it holds a register, or else the most that α log₂ f can be."""
    lowest = claims.scores[weakest]
    for row in range(len(hashes)):
        key_hash, arrival, time, level = hashes[row], 0, 0.0, np.inf
        while True:
            time += wait(key_hash, arrival)
            log_time = monotone_log2(time)
            if lowest + log_time > level + _MARGIN:  # No later arrival is tighter, or has won.
                break
            register = register_of(key_hash, arrival, len(claims.scores))
            level = min(level, claims.scores[register] + log_time)
            if claims.hashes[register] == key_hash:
                held[row] = claims.values[register]
                break
            arrival += 1
        levels[row] = level
