"""The votes: a Count Sketch with bit tests, which spells out the keys that stand out of the rest.

It serves when too many keys remain for the directory. A piece of a key goes to one bucket in each row, where
it has a codeword of 320 bits that look random. A bucket has a counter for each bit, and the piece adds +x
for a one and −x for a zero. Small pieces cancel, so the signs spell the codeword of a large one, and
correlating a bucket with any codeword estimates that piece's count. Votes never give a bound.
"""

import math
from typing import Self

import numpy as np
from numpy.typing import NDArray

from sketch.cc.summaries import vote_staging
from sketch.cc.summaries.base import Changes, Summary
from sketch.cc.summaries.codewords import BITS, ROWS, WORDS, codeword_of, decode
from sketch.cc.summaries.key_pieces import Pieces, first_pieces
from sketch.columns.keys import Keys
from sketch.jit.kernel import Floats, Ints, Mask, Words, aligned_zeros, inline, kernel, u64
from sketch.jit.simd import correlate

_KEYS_A_BUCKET = 37
_LANES = 32  # Sums kept apart, so that they are added as vectors.
_CLEAR = 0.25  # In a clear bucket, no counter is under this share of their mean magnitude.
_WRAPPING = 2.0**61  # Counters of this deviation are four deviations from the ends of int64.
_QUANTISED_LIMIT = (2**15 - 1) // WORDS


class Votes(Summary):
    def __init__(self, recoverable_keys: int) -> None:
        self._width = max(-(-recoverable_keys // _KEYS_A_BUCKET), 2)
        super().__init__(b"VOTE", (ROWS * self._width, BITS))

    @property
    def _counters(self) -> Ints:
        return self.cells.reshape(-1).view(np.int64)

    def fold(self, changes: Changes) -> None:
        vote_staging.fold(self._counters, self._width, changes)

    def add_pieces(self, pieces: Pieces, values: Ints) -> None:
        vote_staging.add_pieces(self._counters, self._width, pieces, values)

    def add(self, other: Self, weight: int) -> None:
        self.cells += other.cells if weight == 1 else other.cells * np.uint64(weight % 2**64)

    def noise(self) -> Floats:
        """For each bucket, the variance of a count that is estimated from it."""
        return _mean_squares(self._counters) / BITS

    def may_have_wrapped(self) -> bool:
        """Huge counts of both signs can wrap the counters around, which hides them from the noise too."""
        return bool(_mean_squares(self._counters).max() > _WRAPPING**2)

    @staticmethod
    def deviation(noise: Floats) -> float:
        """The standard deviation of a count that is estimated from buckets of average noise."""
        return math.sqrt(noise.mean() / ROWS)

    def estimate(self, pieces: Pieces, noise: Floats) -> tuple[Floats, Floats]:
        """Each piece's count, weighing its buckets by inverse variance, and the variance of that estimate."""
        weights = 1 / np.maximum(noise, 1 / BITS**2)  # As if an empty bucket held one stray unit.
        return _estimate(self._counters, aligned_zeros((self.cells.size,), np.int16), weights, pieces)

    def estimate_keys(self, keys: Keys, hashes: Words, noise: Floats) -> tuple[Floats, Floats]:
        """Each key's count, from its first piece, and the standard deviation of that estimate."""
        counts, variances = self.estimate(first_pieces(keys, hashes), noise)
        return counts, np.sqrt(variances)

    def read(self) -> tuple[Pieces, Mask]:
        """The pieces that the buckets seem to spell, and which of them are spelled beyond doubt."""
        counters = self.cells.view(np.int64)
        codewords = np.packbits(counters > 0, axis=1, bitorder="little").view(np.uint64)
        tags, text, buckets = decode(codewords, self._width)
        sizes = np.abs(counters[buckets].astype(np.float64))
        return Pieces(tags, text), sizes.min(axis=1, initial=np.inf) > _CLEAR * sizes.sum(axis=1) / BITS


@kernel
def _mean_squares(counters: Ints) -> Floats:
    means = np.zeros(len(counters) // BITS)
    for bucket in range(len(means)):
        lanes = np.zeros(_LANES)
        for start in range(bucket * BITS, (bucket + 1) * BITS, _LANES):
            for lane in range(_LANES):
                lanes[lane] += float(counters[u64(start + lane)]) ** 2
        means[bucket] = lanes.sum()
    return means / BITS


@inline
def _quantise(counters: Ints, quantised: NDArray[np.int16], bucket: int) -> float:
    """Scale a bucket into 16 bits, which loses far less than its noise does. Returns the factor."""
    largest = 1
    for bit in range(BITS):
        largest = max(largest, abs(counters[u64(bucket * BITS + bit)]))
    shrink = _QUANTISED_LIMIT / largest
    for bit in range(BITS):
        quantised[u64(bucket * BITS + bit)] = np.rint(counters[u64(bucket * BITS + bit)] * shrink)
    return shrink


@kernel
def _estimate(
    counters: Ints, quantised: NDArray[np.int16], weights: Floats, pieces: Pieces
) -> tuple[Floats, Floats]:
    scales = np.zeros(len(weights))  # A bucket is quantised when it is first read.
    counts, variances = np.empty(len(pieces.tags)), np.empty(len(pieces.tags))
    for piece in range(len(counts)):
        total = weight = 0.0
        for row in range(ROWS):
            bucket, codeword = codeword_of(pieces, piece, row, len(weights) // ROWS)
            if not scales[u64(bucket)]:
                scales[u64(bucket)] = weights[u64(bucket)] / _quantise(counters, quantised, bucket) / BITS
            total += scales[u64(bucket)] * correlate(quantised, bucket * BITS, codeword)
            weight += weights[u64(bucket)]
        counts[piece], variances[piece] = total / weight, 1 / weight
    return counts, variances
