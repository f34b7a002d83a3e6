"""Adding pieces to the votes quickly, with the same result as adding ±x to each of 320 counters.

Most values are small, so they are first summed in counters of 8 or 16 bits, which are emptied into the real
ones before they can overflow. Values of ±1 wait in a queue for each bucket, which is added whole when full.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sketch.cc.summaries.base import Changes
from sketch.cc.summaries.codewords import BITS, ROWS, WORDS, scrambled_tag, text_mask
from sketch.cc.summaries.key_pieces import RUN_ROOM, TEXT_WORDS, Pieces, cut_run, new_run
from sketch.jit.kernel import Ints, Word, Words, aligned_zeros, i64, inline, kernel, u64
from sketch.jit.simd import COUNTED, PLANE_WORDS, PLANES, add_signs, add_where, count_bits
from sketch.randomness.mixing import below

_TINY, _SMALL = 2**4, 2**13  # The largest values that are staged in 8 and in 16 bits.


class _Stage(NamedTuple):
    """Narrow counters, of which a vector holds more. A bucket's load is the sum of the magnitudes staged in
    it, and `ones` has the part of that load which each bit is to add. It subtracts the rest."""

    ones: NDArray[Any]
    loads: Ints
    limit: int


class _Staging(NamedTuple):
    """Where small values wait. The arrays are empty if there are too few pieces to repay setting them up."""

    tiny: _Stage
    small: _Stage
    queues: Words  # For each bucket, codewords of the value 1 that wait to be counted together.
    lengths: Ints


def fold(counters: Ints, width: int, changes: Changes) -> None:
    _fold(counters, width, changes, _staging(width, len(changes.rows)))


def add_pieces(counters: Ints, width: int, pieces: Pieces, values: Ints) -> None:
    rows = np.flatnonzero(values)
    staging = _staging(width, len(rows))
    _add_pieces(counters, width, pieces, values, rows, staging)
    _unstage_all(counters, staging)


def _staging(width: int, pieces: int) -> _Staging:
    staged, queued = (ROWS * width * (pieces > least * width) for least in (4, COUNTED))
    return _Staging(
        _Stage(aligned_zeros((staged * BITS,), np.uint8), np.zeros(staged, np.int64), 2**8 - 1),
        _Stage(aligned_zeros((staged * BITS,), np.uint16), np.zeros(staged, np.int64), 2**16 - 1),
        np.empty(queued * COUNTED * WORDS + PLANE_WORDS, np.uint64),
        np.zeros(queued, np.int64),
    )


@inline
def _unstage(stage: _Stage, counters: Ints, bucket: int) -> None:
    ones, load = stage.ones, stage.loads[u64(bucket)]
    stage.loads[u64(bucket)] = 0
    for bit in range(BITS if load else 0):
        at = u64(bucket * BITS + bit)
        counters[at] += 2 * i64(ones[at]) - load
        ones[at] = 0


@inline
def _stage(stage: _Stage, counters: Ints, bucket: int, codeword: tuple[Word, ...], size: int) -> None:
    if stage.loads[u64(bucket)] + size > stage.limit:
        _unstage(stage, counters, bucket)
    stage.loads[u64(bucket)] += size
    add_where(stage.ones, bucket * BITS, codeword, size)


@inline
def _words_at(words: Words, at: int, step: int) -> tuple[Word, ...]:
    a, b, c = words[u64(at)], words[u64(at + step)], words[u64(at + 2 * step)]
    return a, b, c, words[u64(at + 3 * step)], words[u64(at + 4 * step)]


@inline
def _at(column: int, piece: int) -> Word:
    """A place in a run that is laid out by column, so that a vector holds several pieces."""
    return u64(column * RUN_ROOM + piece)


@kernel
def _lay_out(pieces: Pieces, values: Ints, rows: Ints, may_queue: bool, run: Words, sizes: Ints) -> int:
    """Fill a run: all ones for a negative value, the text under that mask, and the tag.

    Those to be queued come first, and their number is returned.
    """
    front, back = 0, len(rows) - 1
    for row in rows:
        value, flip = values[u64(row)], u64(values[u64(row)] >> 63)
        is_queued = i64((abs(value) == 1) & may_queue)
        i = back + is_queued * (front - back)
        front, back = front + is_queued, back - 1 + is_queued
        run[_at(0, i)], run[_at(WORDS, i)], sizes[u64(i)] = flip, pieces.tags[u64(row)], abs(value)
        for word in range(TEXT_WORDS):
            run[_at(1 + word, i)] = pieces.text[u64(row), word] ^ flip
    return front


@kernel
def _encode(run: Words, count: int, row: int, width: int, codewords: Words) -> None:
    """`codeword_of` for a run, with the bucket in the last column. A negative value has the complement."""
    for i in range(count):
        first = scrambled_tag(run[_at(WORDS, i)], row)
        codewords[_at(0, i)] = run[_at(0, i)] ^ first
        for word in range(TEXT_WORDS):
            codewords[_at(1 + word, i)] = run[_at(1 + word, i)] ^ text_mask(first, word)
        codewords[_at(WORDS, i)] = row * width + below(text_mask(first, TEXT_WORDS), width)


@kernel
def _enqueue(counters: Ints, codewords: Words, count: int, staging: _Staging, planes: Words) -> None:
    """A full queue's ones are counted for each bit, and each binary digit of those counts is staged once."""
    tiny, _, queues, lengths = staging
    for i in range(count):
        bucket = i64(codewords[_at(WORDS, i)])
        start, length = bucket * COUNTED * WORDS, lengths[u64(bucket)]
        for word in range(WORDS):
            queues[u64(start + length * WORDS + word)] = codewords[_at(word, i)]
        lengths[u64(bucket)] = length + 1
        if length + 1 == COUNTED:
            lengths[u64(bucket)] = 0
            count_bits(queues, start, WORDS, planes)
            for plane in range(PLANES):
                _stage(tiny, counters, bucket, _words_at(planes, plane * PLANE_WORDS, 1), 1 << plane)


@kernel
def _add_singly(counters: Ints, codewords: Words, sizes: Ints, start: int, staging: _Staging) -> None:
    """The codewords from `start` on, one at a time."""
    for i in range(start, len(sizes)):
        bucket, codeword, size = (
            i64(codewords[_at(WORDS, i)]),
            _words_at(codewords, i, RUN_ROOM),
            sizes[u64(i)],
        )
        if size > _SMALL or not len(staging.tiny.loads):
            add_signs(counters, bucket * BITS, codeword, size)
        elif size > _TINY:
            _stage(staging.small, counters, bucket, codeword, size)
        else:
            _stage(staging.tiny, counters, bucket, codeword, size)


@kernel
def _add_pieces(
    counters: Ints, width: int, pieces: Pieces, values: Ints, rows: Ints, staging: _Staging
) -> None:
    run, codewords = np.empty(_at(WORDS + 1, 0), np.uint64), np.empty(_at(WORDS + 1, 0), np.uint64)
    sizes, planes = np.empty(RUN_ROOM, np.int64), np.empty(PLANES * PLANE_WORDS, np.uint64)
    for begin in range(0, len(rows), RUN_ROOM):
        some = rows[begin : begin + RUN_ROOM]
        queued = _lay_out(pieces, values, some, len(staging.lengths) > 0, run, sizes)
        for row in range(ROWS):
            _encode(run, len(some), row, width, codewords)
            _enqueue(counters, codewords, queued, staging, planes)
            _add_singly(counters, codewords, sizes[: len(some)], queued, staging)


@kernel
def _unstage_all(counters: Ints, staging: _Staging) -> None:
    tiny, small, queues, lengths = staging
    for bucket in range(len(lengths)):
        for place in range(bucket * COUNTED, bucket * COUNTED + lengths[bucket]):
            _stage(tiny, counters, bucket, _words_at(queues, place * WORDS, 1), 1)
    for bucket in range(len(tiny.loads)):
        _unstage(tiny, counters, bucket)
        _unstage(small, counters, bucket)


@kernel
def _fold(counters: Ints, width: int, changes: Changes, staging: _Staging) -> None:
    (pieces, values), start, rows = new_run(), 0, np.arange(RUN_ROOM)
    while start < len(changes.rows):
        start, count = cut_run(changes, start, pieces, values)
        _add_pieces(counters, width, pieces, values, rows[:count], staging)
    _unstage_all(counters, staging)
