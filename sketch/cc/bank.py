"""A bank of counters y_j = Σ x_i s_ij: equation 1 of both Compressed Counting papers.

The counters are split into rows, and a key has one cell in each. That stands in for the independent coin
flips of the very sparse design, which would leave some keys with no cell at all, and its error bound is
never the worse: (1 − p)^γM ≤ (1 − γp)^M. With as many rows as counters the design is dense.
"""

from typing import NamedTuple, Self

import numpy as np

from sketch.cc import wide
from sketch.cc.summary import Changes, Summary
from sketch.intrinsics import multiply_add
from sketch.kernel import Ints, Word, Words, inline, kernel, u64
from sketch.numerals import LIMIT
from sketch.randomness.mixing import below, random_word
from sketch.randomness.stable import Law, draw, unpack

_SUM_BITS = LIMIT.bit_length()  # Room for Σ |x| under the limit, and a sign.
_TILE = 512


class Layout(NamedTuple):
    """In an aligned bank a key has the same column in every row, so a column's counters share their keys."""

    counters: int
    rows: int
    aligned: bool = False


class Bank(Summary):
    def __init__(self, tag: bytes, law: Law, layout: Layout) -> None:
        limbs = -(-(law.entry_bits + _SUM_BITS) // 64)
        super().__init__(tag, (layout.counters, limbs))
        self.law = law
        self.layout = layout

    def fold(self, changes: Changes) -> None:
        _fold(self.law, self.layout, self.cells, changes.hashes, changes.values)

    def add(self, other: Self, weight: int) -> None:
        wide.add_multiple(self.cells, other.cells, weight)

    def any_negative(self) -> bool:
        """Entries are positive, so a negative counter proves a negative count."""
        return wide.any_negative(self.cells)

    def minimum_ratios(self, hashes: Words) -> Ints:
        """min_j ⌊y_j / s_ij⌋ for each key, the papers' minimum estimator. It bounds x_i if x ≥ 0."""
        return _minimum_ratios(self.law, self.layout, self.cells, hashes)


@inline
def row_span(layout: Layout, row: int) -> tuple[int, int]:
    """A row's first counter and its width."""
    start = row * layout.counters // layout.rows
    return start, (row + 1) * layout.counters // layout.rows - start


@inline
def column(key_hash: Word, row: int, width: int) -> int:
    return below(random_word(key_hash, -1 - row), width)


@inline
def locate(layout: Layout, hashes: Words, row: int, cells: Ints) -> None:
    """The counter of each key in one row."""
    start, width = row_span(layout, row)
    source = 0 if layout.aligned else row
    for i in range(len(hashes)):
        cells[i] = start + column(hashes[i], source, width)


@kernel
def _fold(law: Law, layout: Layout, counters: Words, hashes: Words, values: Ints) -> None:
    entries, cells = np.empty(_TILE, np.int64), np.empty(_TILE, np.int64)
    narrow = law.max_shift <= 40  # An entry fits one limb and a counter two.
    for begin in range(0, len(hashes), _TILE):
        tile, amounts = hashes[begin : begin + _TILE], values[begin : begin + _TILE]
        for row in range(layout.rows):
            draw(law, tile, row, entries)
            locate(layout, tile, row, cells)
            if narrow:
                for i in range(len(tile)):
                    mantissa, shift = unpack(entries[i])
                    at, factor = u64(cells[i]), u64(mantissa << shift)
                    counters[at, 0], counters[at, 1] = multiply_add(
                        counters[at, 0], counters[at, 1], amounts[i], factor
                    )
            else:
                for i in range(len(tile)):
                    mantissa, shift = unpack(entries[i])
                    wide.add_product(counters, cells[i], amounts[i], mantissa, shift)


@kernel
def _minimum_ratios(law: Law, layout: Layout, counters: Words, hashes: Words) -> Ints:
    least = np.full(len(hashes), LIMIT, np.int64)
    entries, cells = np.empty(_TILE, np.int64), np.empty(_TILE, np.int64)
    for begin in range(0, len(hashes), _TILE):
        tile, out = hashes[begin : begin + _TILE], least[begin : begin + _TILE]
        for row in range(layout.rows):
            draw(law, tile, row, entries)
            locate(layout, tile, row, cells)
            for i in range(len(tile)):
                mantissa, shift = unpack(entries[i])
                out[i] = min(out[i], wide.quotient(counters, cells[i], mantissa, shift))
    return least
