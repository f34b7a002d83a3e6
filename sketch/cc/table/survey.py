"""What one pass over the table shows, with no key's text read and no summary touched.

The kernels take the pairs of an interval flat, as a stride that is known lets their loops be vectorised.
"""

from typing import NamedTuple

import numpy as np

from sketch.cc.table.cuckoo import SIZE, Table
from sketch.cc.table.intervals import DOWN, UP, extend
from sketch.jit.kernel import Ints, inline, kernel


class Survey(NamedTuple):
    sizes: Ints
    """For each entry, the magnitude of its count if that is known exactly, and otherwise 0."""
    widest: int
    """A bound on the magnitude of every untracked count."""
    doubt: int
    """The same for every count that is not known exactly, tracked or not."""
    none_negative: bool
    """Whether the bounds prove that no count is negative."""


class Floors(NamedTuple):
    """A tracked key's floor is its lower bound, or 0 if that is more."""

    floors: Ints
    above: Ints
    """What each has pending above its floor."""
    proves_negative: bool
    """Whether some upper bound is under 0."""


def survey(table: Table) -> Survey:
    return Survey(*_survey(*_columns(table), table.watermarks.reshape(-1)))


def floors(table: Table) -> Floors:
    return Floors(*_floors(*_columns(table)))


def fewest_unsure(table: Table, total: int, widest: int) -> float:
    """At least so many keys have a count that is neither 0 nor known exactly.

    Either their bounds exclude 0, or it takes so many of the `widest` to make up the total.
    """
    clear, rest, outsize = _unsure(*_columns(table), total, widest)
    return max(clear, (abs(rest) - outsize) / widest) if widest else clear


def _columns(table: Table) -> tuple[Ints, Ints]:
    return table.pending[: table.usage[SIZE]], table.interval.reshape(-1)


@inline
def _ends(pending: Ints, intervals: Ints, entry: int) -> tuple[int, int]:
    down, up = intervals[2 * entry + DOWN], intervals[2 * entry + UP]
    return extend(down, -pending[entry]), extend(up, pending[entry])


@kernel
def _survey(pending: Ints, intervals: Ints, watermarks: Ints) -> tuple[Ints, int, int, bool]:
    sizes = np.empty_like(pending)
    widest = doubt = below_zero = 0
    for slot in range(len(watermarks) // 2):
        down, up = watermarks[2 * slot + DOWN], watermarks[2 * slot + UP]
        widest, below_zero = max(widest, down, up), max(below_zero, down)
    for entry in range(len(pending)):
        down, up = _ends(pending, intervals, entry)
        sizes[entry] = abs(up) if up == -down else 0
        doubt, below_zero = max(doubt, 0 if up == -down else max(down, up)), max(below_zero, down)
    return sizes, widest, max(widest, doubt), below_zero == 0


@kernel
def _floors(pending: Ints, intervals: Ints) -> tuple[Ints, Ints, bool]:
    least, above, lowest = np.empty_like(pending), np.empty_like(pending), 0
    for entry in range(len(pending)):
        down, up = _ends(pending, intervals, entry)
        least[entry], above[entry], lowest = max(-down, 0), pending[entry] - max(-down, 0), min(lowest, up)
    return least, above, lowest < 0


@kernel
def _unsure(pending: Ints, intervals: Ints, total: int, widest: int) -> tuple[int, int, float]:
    """Of the inexact entries, how many exclude 0. Then the total less the exact entries, which can only be
    nearer 0 if it wraps, and how far the inexact ones may pass `widest` together."""
    clear = high = low = 0
    for entry in range(len(pending)):
        down, up = _ends(pending, intervals, entry)
        exact = up == -down
        beyond = 0 if exact else max(max(down, up) - widest, 0)
        clear += 0 if exact or min(down, up) >= 0 else 1
        total -= up if exact else 0
        high, low = high + (beyond >> 32), low + (beyond & 0xFFFFFFFF)
    return clear, total, high * 2.0**32 + low
