"""Maximally skewed α-stable entries, as integers.

Equation 3 of "Compressed Counting Meets Compressed Sensing" makes S(α, 1, 1) from an angle u and an
exponential w. Less its constant factor, which cancels in every ratio, it is

    sin αu / sin u × (sin (1 − α)u / (w sin u))^((1 − α)/α).

An entry is that number cut to 24 bits and scaled by a power of two that makes even the smallest whole.
"""

import math
from typing import NamedTuple, Self

from sketch.kernel import Ints, Word, Words, i64, inline, u64
from sketch.randomness.mixing import random_word
from sketch.randomness.portable import LN2, exp2_near_zero, log2, sin_pi, split

MANTISSA_BITS = 24

_MANTISSA_MASK = (1 << MANTISSA_BITS) - 1
_TAIL_BITS = 32  # The upper tail is clipped near probability 2^−32.
_LOG2_LARGEST_W = 4.6  # w = −ln(uniform) is at most 33 ln 2.
_SPAN = 1 / (1 << 32)


class Law(NamedTuple):
    """Entries are mantissa × 2^shift with 0 ≤ shift ≤ max_shift, and shift = ⌊log₂ variate⌋ + headroom."""

    alpha: float
    power: float
    headroom: int
    max_shift: int

    @classmethod
    def of(cls, alpha: float) -> Self:
        power = (1 - alpha) / alpha
        # The variate is least as u → 0, where it is α ((1 − α)/w)^power > α w^−power / 4.
        headroom = math.ceil(_LOG2_LARGEST_W * power) + 3 - math.frexp(alpha)[1]
        return cls(alpha, power, headroom, headroom + math.ceil(_TAIL_BITS / alpha))

    @property
    def entry_bits(self) -> int:
        return self.max_shift + MANTISSA_BITS

    @property
    def fraction_bits(self) -> int:
        """An entry is the variate times 2 to this power."""
        return self.headroom + MANTISSA_BITS - 1


@inline
def uniform_pair(word: Word) -> tuple[float, float]:
    """Two independent uniforms strictly inside (0, 1)."""
    return (i64(word >> u64(32)) + 0.5) * _SPAN, (i64(word & u64(0xFFFFFFFF)) + 0.5) * _SPAN


@inline
def entry(law: Law, key_hash: Word, row: int) -> int:
    """A key's entry in a row, packed into one integer for `unpack`. Packed entries order as entries do."""
    angle, uniform = uniform_pair(random_word(key_hash, row))
    w = -LN2 * log2(uniform)
    reciprocal = 1.0 / (w * sin_pi(angle))
    logarithm = law.power * log2(sin_pi((1.0 - law.alpha) * angle) * reciprocal)
    whole = math.floor(logarithm + 0.5)
    factor = sin_pi(law.alpha * angle) * w * reciprocal
    significand, exponent = split(factor * exp2_near_zero(logarithm - whole))
    shift = min(max(exponent + whole + law.headroom, 0), law.max_shift)
    return shift << MANTISSA_BITS | significand >> (53 - MANTISSA_BITS)


@inline
def draw(law: Law, hashes: Words, row: int, entries: Ints) -> None:
    """One row's packed entries for many keys. A loop of its own, so that it is vectorised."""
    for i in range(len(hashes)):
        entries[i] = entry(law, hashes[i], row)


@inline
def unpack(packed: int) -> tuple[int, int]:
    """(mantissa, shift)."""
    return packed & _MANTISSA_MASK, packed >> MANTISSA_BITS
