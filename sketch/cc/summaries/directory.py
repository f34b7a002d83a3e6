"""The directory: an invertible Bloom lookup table (Goodrich and Mitzenmacher) of pieces of keys.

A piece with count x and tag t adds x, xt, xt² and x times its text to one cell in each row. A cell that
holds one piece alone gives it away, and is known by (Σ x)(Σ xt²) = (Σ xt)². Subtracting that piece may
leave other cells with one, until all are empty or none is.
"""

import math
from typing import Self

import numpy as np

from sketch.cc.summaries.base import Changes, Summary
from sketch.cc.summaries.key_pieces import MOST_PIECES, RUN_ROOM, TEXT_WORDS, Pieces, cut_run, new_run
from sketch.cc.summaries.mersenne import PRIME, inverse, plus, residue, signed, times
from sketch.jit.kernel import Ints, Word, Words, inline, kernel, u64
from sketch.jit.simd import add_residues
from sketch.randomness.mixing import below, random_word
from sketch.state import StateReader, require

ROWS = 4

_COUNT, _TAG, _SQUARE, _TEXT = range(4)
_TERMS = _TEXT + TEXT_WORDS + 1
_KEPT_BITS = 56  # The text's words are too wide for the field, so their top bytes go in a term of their own.
_KEPT = u64((1 << _KEPT_BITS) - 1)


def width_for(capacity: int) -> int:
    """Cells in a row, so that a decode at capacity fails under once in 10,000.

    Peeling needs 1.3 cells a piece in the limit, and a margin of order √n short of it. In a small table the
    greater risk is that two pieces share all their cells, with probability n² / 2w⁴.
    """
    return math.ceil(max((1.3 * capacity + 5 * math.sqrt(capacity)) / ROWS, 10 * math.sqrt(capacity)))


class Directory(Summary):
    def __init__(self, capacity: int) -> None:
        super().__init__(b"DIRY", (ROWS, width_for(capacity), _TERMS))

    def fold(self, changes: Changes) -> None:
        _fold(self.cells.reshape(-1), self.shape[1], changes)

    def add(self, other: Self, weight: int) -> None:
        _add_multiple(self.cells.reshape(-1), other.cells.reshape(-1), u64(weight % PRIME))

    def load(self, reader: StateReader) -> None:
        super().load(reader)
        require(self.cells.max() < PRIME, "a cell of the directory is out of range")

    @property
    def most_pieces(self) -> int:
        """No decode gives more."""
        return ROWS * self.shape[1]

    def ceiling(self, total: int) -> int:
        """A bound on every count, if none is negative and they add up to `total`: each row is a Count-Min."""
        if total * MOST_PIECES >= PRIME:  # A cell may have wrapped.
            return total
        return min(total, int(self.cells[:, :, _COUNT].max(axis=1).min()))

    def decode(self) -> tuple[Pieces, Ints] | None:
        """Every piece with its count, or None if there are too many."""
        cells = self.cells.flatten()
        tags, text, counts = _peel(cells, self.shape[1])
        return None if cells.any() else (Pieces(tags, text), counts)


@inline
def _cell(tag: Word, row: int, width: int) -> int:
    """Where a piece's terms start in one row. Two rows share a random word."""
    return (row * width + below(random_word(tag, row >> 1) << u64(32 * (row & 1)), width)) * _TERMS


@inline
def _terms(pieces: Pieces, piece: int, value: int) -> tuple[Word, ...]:
    """What a piece adds to each of its cells."""
    tag, text = pieces.tags[piece], pieces.text
    tops = u64(0)
    for word in range(TEXT_WORDS):
        tops |= text[piece, word] >> u64(_KEPT_BITS) << u64(8 * word)
    a, b = text[piece, 0] & _KEPT, text[piece, 1] & _KEPT
    c, d = text[piece, 2] & _KEPT, text[piece, 3] & _KEPT
    count, tagged = u64(1), tag
    if value != 1:  # Most keys that the table turns away came once.
        count = residue(value)
        a, b, c, d = times(count, a), times(count, b), times(count, c), times(count, d)
        tagged, tops = times(count, tag), times(count, tops)
    return count, tagged, times(tagged, tag), a, b, c, d, tops


@kernel
def _fold(cells: Words, width: int, changes: Changes) -> None:
    """The cells are found first, as a load waits for the address of any store that it might depend on."""
    (pieces, values), start, places = new_run(), 0, np.empty(ROWS * RUN_ROOM, np.int64)
    while start < len(changes.rows):
        start, count = cut_run(changes, start, pieces, values)
        for piece in range(count):
            for row in range(ROWS):
                places[row * RUN_ROOM + piece] = _cell(pieces.tags[piece], row, width)
        for piece in range(count):
            terms = _terms(pieces, piece, values[piece])
            for row in range(ROWS):
                add_residues(cells, places[row * RUN_ROOM + piece], terms, u64(PRIME))


@kernel
def _add_multiple(cells: Words, others: Words, weight: Word) -> None:
    for at in range(len(cells)):
        cells[at] = plus(cells[at], times(others[at], weight))


@kernel
def _peel(cells: Words, width: int) -> tuple[Words, Words, Ints]:
    """Take out every piece that can be found. A true table gives no more pieces than it has cells."""
    most = ROWS * width
    found = Pieces(np.empty(most, np.uint64), np.empty((most, TEXT_WORDS), np.uint64))
    counts = np.empty(most, np.int64)
    due = np.empty((ROWS + 1) * most, np.int64)  # A stack of the cells to look at.
    due[:most] = np.arange(0, len(cells), _TERMS)
    waiting, size = most, 0
    while waiting and size < most:
        waiting -= 1
        cell = cells[due[waiting] : due[waiting] + _TERMS]
        count = cell[_COUNT]
        if not count or times(count, cell[_SQUARE]) != times(cell[_TAG], cell[_TAG]):
            continue
        reciprocal = inverse(count)
        found.tags[size], counts[size] = times(cell[_TAG], reciprocal), signed(count)
        tops = times(cell[_TERMS - 1], reciprocal)
        for word in range(TEXT_WORDS):
            top = tops >> u64(8 * word) << u64(_KEPT_BITS)
            found.text[size, word] = times(cell[_TEXT + word], reciprocal) | top
        terms = _terms(found, size, -counts[size])
        for row in range(ROWS):
            due[waiting + row] = _cell(found.tags[size], row, width)
            add_residues(cells, due[waiting + row], terms, u64(PRIME))
        waiting, size = waiting + ROWS, size + 1
    return found.tags[:size], found.text[:size], counts[:size]
