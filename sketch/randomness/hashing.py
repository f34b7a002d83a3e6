"""XXH64 of whole columns of keys.

Keys of mixed lengths make the usual code mispredict a branch or two on each. So a key under 32 bytes is
read as four words and hashed with no branch, eight keys to a vector; longer keys take the usual loop.
"""

import numpy as np

from sketch.intrinsics import load_word
from sketch.kernel import Bytes, Word, Words, inline, kernel, u64
from sketch.keys import Keys

_P1 = u64(0x9E3779B185EBCA87)
_P2 = u64(0xC2B2AE3D27D4EB4F)
_P3 = u64(0x165667B19E3779F9)
_P4 = u64(0x85EBCA77C2B2AE63)
_P5 = u64(0x27D4EB2F165667C5)

_STRIPE = 32
_TILE = 256


def hash_keys(keys: Keys, seed: int) -> Words:
    """The XXH64 of each key under a 64-bit seed."""
    hashes = np.empty(keys.size, np.uint64)
    _hash_column(keys, u64(seed), hashes)
    return hashes


@inline
def read_word(data: Bytes, position: int) -> Word:
    """The eight bytes from `position` on, with zeros for those past the end of the array."""
    if position + 8 <= len(data):
        return load_word(data, position)
    word = u64(0)
    for index in range(position, len(data)):
        word |= u64(data[index]) << u64(8 * (index - position))
    return word


@inline
def _rotate(word: Word, bits: int) -> Word:
    return (word << u64(bits)) | (word >> u64(64 - bits))


@inline
def _round(lane: Word, word: Word) -> Word:
    return _rotate(lane + word * _P2, 31) * _P1


@inline
def _absorb(state: Word, word: Word) -> Word:
    return _rotate(state ^ _round(u64(0), word), 27) * _P1 + _P4


@inline
def _finish(state: Word, length: int, first: Word, second: Word, third: Word, tail: Word) -> Word:
    """Take in the last `length` mod 32 bytes: up to three whole words, then up to seven bytes of `tail`."""
    state += u64(length)
    rest = length & (_STRIPE - 1)
    state = _absorb(state, first) if rest >= 8 else state
    state = _absorb(state, second) if rest >= 16 else state
    state = _absorb(state, third) if rest >= 24 else state
    if rest & 4:
        state = _rotate(state ^ (tail & u64(0xFFFFFFFF)) * _P1, 23) * _P2 + _P3
        tail >>= u64(32)
    for byte in range(3):
        if byte < rest & 3:
            state = _rotate(state ^ (tail >> u64(8 * byte) & u64(0xFF)) * _P5, 11) * _P1
    state = (state ^ (state >> u64(33))) * _P2
    state = (state ^ (state >> u64(29))) * _P3
    return state ^ (state >> u64(32))


@inline
def hash_bytes(data: Bytes, start: int, length: int, seed: Word) -> Word:
    """The XXH64 of one key of any length."""
    state = seed + _P5
    rest = start + (length & -_STRIPE)
    if length >= _STRIPE:
        a, b, c, d = seed + _P1 + _P2, seed + _P2, seed, seed - _P1
        for at in range(start, rest, _STRIPE):
            a, b = _round(a, load_word(data, at)), _round(b, load_word(data, at + 8))
            c, d = _round(c, load_word(data, at + 16)), _round(d, load_word(data, at + 24))
        state = _rotate(a, 1) + _rotate(b, 7) + _rotate(c, 12) + _rotate(d, 18)
        for lane in (a, b, c, d):
            state = (state ^ _round(u64(0), lane)) * _P1 + _P4
    first, second, third = read_word(data, rest), read_word(data, rest + 8), read_word(data, rest + 16)
    return _finish(state, length, first, second, third, read_word(data, start + (length & -8)))


@kernel
def _hash_column(keys: Keys, seed: Word, hashes: Words) -> None:
    data = keys.data
    words = np.empty((4, _TILE), np.uint64)
    for begin in range(0, len(hashes), _TILE):
        out = hashes[begin : begin + _TILE]
        offsets = keys.offsets[begin : begin + _TILE + 1]
        near_end = offsets[-1] + _STRIPE > len(data)
        longest = 0
        if not near_end:
            for i in range(len(out)):
                start = offsets[i]
                words[0, i] = load_word(data, start)
                words[1, i] = load_word(data, start + 8)
                words[2, i] = load_word(data, start + 16)
                words[3, i] = load_word(data, start + ((offsets[i + 1] - start) & 24))
            for i in range(len(out)):
                length = offsets[i + 1] - offsets[i]
                longest = max(longest, length)
                out[i] = _finish(seed + _P5, length, words[0, i], words[1, i], words[2, i], words[3, i])
        if near_end or longest >= _STRIPE:
            for i in range(len(out)):
                length = offsets[i + 1] - offsets[i]
                if near_end or length >= _STRIPE:
                    out[i] = hash_bytes(data, offsets[i], length, seed)
