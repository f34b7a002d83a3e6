"""The counters y_j = Σ x_i s_ij: equation 1 of both Compressed Counting papers.

The counters are split into rows, and a key has one cell in each. That stands in for the independent coin
flips of the very sparse design, which would leave some keys with no cell at all, and its error bound is
never the worse: (1 − p)^γM ≤ (1 − γp)^M. With as many rows as counters the design is dense.
"""

from typing import NamedTuple, Self

import numpy as np

from sketch.cc.summaries import wide_int
from sketch.cc.summaries.base import Changes, Summary
from sketch.jit.intrinsics import multiply_add
from sketch.jit.kernel import Floats, Ints, Word, Words, i64, inline, kernel, u64
from sketch.randomness.mixing import below, random_word
from sketch.randomness.stable import Law, draw, unpack
from sketch.scalars import LIMIT

_SUM_BITS = LIMIT.bit_length()  # Room for Σ |x| under the limit, and a sign.
_TILE = 512
_NEAR, _VERY_NEAR = 2.0**-10, 2.0**-40

ENOUGH_WITNESSES = 2


class Layout(NamedTuple):
    """If `aligned`, a key has the same column in every row, so a column's counters share their keys."""

    counters: int
    rows: int
    aligned: bool = False


class Ratios(NamedTuple):
    """Each key's least y_j / s_ij is whole + fraction.

    A ratio just above that whole number is a witness to it, and one too near for chance is enough alone.
    """

    whole: Ints
    fraction: Floats
    witnesses: Ints


class Counters(Summary):
    def __init__(self, tag: bytes, law: Law, layout: Layout) -> None:
        limbs = -(-(law.entry_bits + _SUM_BITS) // 64)
        super().__init__(tag, (layout.counters, limbs))
        self.law = law
        self.layout = layout

    def fold(self, changes: Changes, also: "Counters | None" = None) -> None:
        """The counters `also`, which have the same law, take the changes too, from the same draws."""
        self.add_counts(changes.hashes, changes.values, also)

    def add_counts(self, hashes: Words, values: Ints, also: "Counters | None" = None) -> None:
        """The same without the keys' text, which counters do not need."""
        second = (also.layout, also.cells) if also else (Layout(0, 0), self.cells)
        _fold(self.law, ((self.layout, self.cells), second), hashes, values)

    def add(self, other: Self, weight: int) -> None:
        wide_int.add_multiple(self.cells, other.cells, weight)

    def any_negative(self) -> bool:
        """Entries are positive, so a negative counter proves a negative count."""
        return wide_int.any_negative(self.cells)

    def minimum_ratios(self, hashes: Words) -> Ratios:
        """The papers' minimum estimator. Its whole part bounds x_i if x ≥ 0."""
        count = len(hashes)
        ratios = Ratios(np.full(count, LIMIT, np.int64), np.ones(count), np.zeros(count, np.int64))
        _minimum_ratios(self.law, self.layout, self.cells, hashes, ratios)
        return ratios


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
def _fold(law: Law, targets: tuple[tuple[Layout, Words], ...], hashes: Words, values: Ints) -> None:
    entries, cells = np.empty(_TILE, np.int64), np.empty((len(targets), _TILE), np.int64)
    for begin in range(0, len(hashes), _TILE):
        tile, amounts = hashes[begin : begin + _TILE], values[begin : begin + _TILE]
        for row in range(max(targets[0][0].rows, targets[1][0].rows)):
            draw(law, tile, row, entries)
            for place, (layout, counters) in enumerate(targets):
                if row >= layout.rows:
                    continue
                if layout.aligned and row:  # The first row's cells serve, counted from this row's start.
                    counters = counters[row_span(layout, row)[0] :]
                else:
                    locate(layout, tile, row, cells[place])
                _add_products(law, counters, cells[place], entries, amounts)


@kernel
def _add_products(law: Law, counters: Words, cells: Ints, entries: Ints, amounts: Ints) -> None:
    if law.max_shift <= 40:  # An entry fits one limb and a counter two.
        limbs = counters.reshape(-1)
        for i in range(len(amounts)):
            mantissa, shift = unpack(entries[i])
            low, high, factor = u64(2 * cells[i]), u64(2 * cells[i] + 1), u64(mantissa << shift)
            limbs[low], limbs[high] = multiply_add(limbs[low], limbs[high], amounts[i], factor)
    else:
        for i in range(len(amounts)):
            mantissa, shift = unpack(entries[i])
            wide_int.add_product(counters, cells[i], amounts[i], mantissa, shift)


@kernel
def _minimum_ratios(law: Law, layout: Layout, counters: Words, hashes: Words, ratios: Ratios) -> None:
    least, fractions, witnesses = ratios
    entries, cells = np.empty(_TILE, np.int64), np.empty(_TILE, np.int64)
    for begin in range(0, len(hashes), _TILE):
        tile = hashes[begin : begin + _TILE]
        for row in range(layout.rows):
            draw(law, tile, row, entries)
            locate(layout, tile, row, cells)
            for i in range(len(tile)):
                mantissa, shift = unpack(entries[i])
                whole, fraction = wide_int.divide(counters, cells[i], mantissa, shift)
                key = u64(begin + i)
                if whole < least[key]:
                    least[key], fractions[key], witnesses[key] = whole, 1.0, 0
                if whole == least[key]:
                    fractions[key] = min(fractions[key], fraction)
                    witnesses[key] += ENOUGH_WITNESSES if fraction < _VERY_NEAR else i64(fraction < _NEAR)
