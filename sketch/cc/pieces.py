"""Keys cut into pieces of a fixed size, which is how the directory and the votes hold names.

A piece is 32 bytes of a name and a tag of 60 bits: 49 of the key's hash, 5 for the piece's place, and 6 for
its fill. Each piece of a key carries the key's whole count.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sketch.errors import InputError
from sketch.intrinsics import load_word
from sketch.kernel import Bytes, Ints, Word, Words, i64, inline, kernel, u64
from sketch.keys import Keys, as_keys
from sketch.parameters import CCParameters
from sketch.randomness.hashing import hash_keys, read_word

NAME_WORDS = 4
PIECE_BYTES = 8 * NAME_WORDS
TAG_BITS = 60

_FILL_BITS, _PLACE_BITS = 6, 5
_ID_SHIFT = _FILL_BITS + _PLACE_BITS
_DROPPED_HASH_BITS = 64 - TAG_BITS + _ID_SHIFT
_MORE = PIECE_BYTES + 1  # The fill of a piece that is not its key's last.
_RUN = 4096


class Pieces(NamedTuple):
    tags: Words
    names: Words  # NAME_WORDS for each piece, padded with zeros.

    def take(self, rows: Ints | slice) -> "Pieces":
        return Pieces(self.tags[rows], self.names[rows])

    def extended(self, more: "Pieces") -> "Pieces":
        return Pieces(np.concatenate([self.tags, more.tags]), np.concatenate([self.names, more.names]))


def cut(keys: Keys, rows: Ints, hashes: Words) -> tuple[Pieces, Ints]:
    """The pieces of the keys in `rows`, in order, and for each the position of its key among them."""
    tags, names, owners = _cut(keys, rows, hashes)
    return Pieces(tags, names), owners


def cut_in_runs(keys: Keys, rows: Ints, hashes: Words, values: Ints) -> Iterator[tuple[Pieces, Ints]]:
    """Pieces with their values, few enough at a time to stay in the cache."""
    for start in range(0, len(rows), _RUN):
        run = slice(start, start + _RUN)
        pieces, owners = cut(keys, rows[run], hashes[run])
        yield pieces, values[run][owners]


def join(pieces: Pieces, parameters: CCParameters) -> tuple[Keys, Ints]:
    """The keys that are whole among these pieces and match their hashes, with the row of each one's first."""
    data, offsets, firsts = _join(pieces, np.argsort(pieces.tags))
    keys = Keys.of(data, offsets)
    ids = hash_keys(keys, parameters.seed) >> np.uint64(_DROPPED_HASH_BITS)
    true = np.flatnonzero(ids == pieces.tags[firsts] >> np.uint64(_ID_SHIFT))
    try:
        return as_keys(keys.take(true), parameters.domain), firsts[true]
    except InputError:  # No update could have put it there: the state was forged.
        return keys.slice(0, 0), firsts[:0]


@inline
def _place(tag: Word) -> int:
    return i64(tag >> u64(_FILL_BITS)) & (1 << _PLACE_BITS) - 1


@inline
def _fill(tag: Word) -> int:
    return i64(tag) & (1 << _FILL_BITS) - 1


@inline
def _ones(count: int) -> Word:
    """A mask of that many bytes, from none to all eight."""
    half = u64(4 * min(max(count, 0), 8))
    return ~(~u64(0) << half << half)


@kernel
def _cut(keys: Keys, rows: Ints, hashes: Words) -> tuple[Words, Words, Ints]:
    data, count = keys.data, 0
    for row in rows:
        count += max(keys.offsets[u64(row + 1)] - keys.offsets[u64(row)] - 1, 0) // PIECE_BYTES + 1
    tags, names = np.empty(count, np.uint64), np.empty((count, NAME_WORDS), np.uint64)
    owners = np.empty(count, np.int64)
    piece = u64(0)
    for i in range(len(rows)):
        start, stop = keys.offsets[u64(rows[i])], keys.offsets[u64(rows[i] + 1)]
        tag = hashes[i] >> u64(_DROPPED_HASH_BITS) << u64(_ID_SHIFT)
        while True:
            tags[piece], owners[piece] = tag | u64(min(stop - start, _MORE)), i
            inside = start + PIECE_BYTES <= len(data)
            for word in range(NAME_WORDS):
                at = start + 8 * word
                names[piece, word] = (load_word(data, at) if inside else read_word(data, at)) & _ones(
                    stop - at
                )
            piece += u64(1)
            start, tag = start + PIECE_BYTES, tag + u64(1 << _FILL_BITS)
            if start >= stop:
                break
    return tags, names, owners


@kernel
def _join(pieces: Pieces, order: Ints) -> tuple[Bytes, Ints, Ints]:
    """In order of their tags, a key's pieces follow one another."""
    data = np.empty(len(order) * PIECE_BYTES, np.uint8)
    offsets, firsts = np.zeros(len(order) + 1, np.int64), np.empty(len(order), np.int64)
    count = end = 0
    expected = u64(0)
    for piece in order:
        tag = pieces.tags[piece]
        if _place(tag) == 0:
            firsts[count], end = piece, offsets[count]
        elif tag >> u64(_FILL_BITS) != expected:
            continue
        for byte in range(min(_fill(tag), PIECE_BYTES)):
            data[end] = pieces.names[piece, byte >> 3] >> u64(8 * (byte & 7)) & u64(0xFF)
            end += 1
        expected = (tag >> u64(_FILL_BITS)) + u64(1) if _fill(tag) == _MORE else u64(0)
        if _fill(tag) <= PIECE_BYTES:
            count += 1
            offsets[count] = end
    return data, offsets[: count + 1], firsts[:count]
