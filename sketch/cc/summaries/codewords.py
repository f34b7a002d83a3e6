"""A piece's bucket and codeword in each row of the votes. Stored sketches depend on every bit of both.

A codeword is the piece's scrambled tag, followed by its text under a mask drawn from that tag. So it looks
random, and yet the piece can be read back from it.
"""

import math

import numpy as np

from sketch.cc.summaries.key_pieces import TAG_BITS, TEXT_WORDS, Pieces
from sketch.jit.kernel import Ints, Word, Words, i64, inline, kernel, u64
from sketch.randomness.mixing import below, mix, unmix

ROWS = 4
WORDS = 1 + TEXT_WORDS
BITS = 64 * WORDS

# The fractional bits of the square roots of the first primes, made odd.
_FACTORS = tuple(u64(math.isqrt(prime << 128) % 2**64 | 1) for prime in (2, 3, 5, 7, 11))
_LOW, _HALF = u64(2**32 - 1), u64(32)


@inline
def scrambled_tag(tag: Word, row: int) -> Word:
    """A codeword's first word. It differs by row, so that two pieces that meet twice do not agree twice."""
    return mix(tag | u64(row) << u64(TAG_BITS))


@inline
def text_mask(scrambled: Word, word: int) -> Word:
    """The XOR of the two words of a product. It is made from products of 32 bits, as vectors have those."""
    left, right = scrambled >> u64(1), _FACTORS[word]
    lowest = (left & _LOW) * (right & _LOW)
    one = (left >> _HALF) * (right & _LOW) + (lowest >> _HALF)
    other = (left & _LOW) * (right >> _HALF) + (one & _LOW)
    high = (left >> _HALF) * (right >> _HALF) + (one >> _HALF) + (other >> _HALF)
    return (other << _HALF | lowest & _LOW) ^ high


@inline
def codeword_of(pieces: Pieces, piece: int, row: int, width: int) -> tuple[int, tuple[Word, ...]]:
    """A piece's bucket in a row, and its bits there."""
    first, text = scrambled_tag(pieces.tags[piece], row), pieces.text
    return row * width + below(text_mask(first, TEXT_WORDS), width), (
        first,
        text[piece, 0] ^ text_mask(first, 0),
        text[piece, 1] ^ text_mask(first, 1),
        text[piece, 2] ^ text_mask(first, 2),
        text[piece, 3] ^ text_mask(first, 3),
    )


@kernel
def decode(codewords: Words, width: int) -> tuple[Words, Words, Ints]:
    """The pieces that would be in the bucket that spells them. A negative count spells the complement."""
    tags, buckets = np.empty(2 * len(codewords), np.uint64), np.empty(2 * len(codewords), np.int64)
    text = np.empty((len(tags), TEXT_WORDS), np.uint64)
    count = 0
    for bucket in range(len(codewords)):
        for flip in (u64(0), ~u64(0)):
            first = codewords[bucket, 0] ^ flip
            row, tag = divmod(unmix(first), u64(1 << TAG_BITS))
            if (i64(row), below(text_mask(first, TEXT_WORDS), width)) == divmod(bucket, width):
                tags[count], buckets[count] = tag, bucket
                for word in range(TEXT_WORDS):
                    text[count, word] = codewords[bucket, 1 + word] ^ flip ^ text_mask(first, word)
                count += 1
    return tags[:count], text[:count], buckets[:count]
