"""Hot keys: a write-back cache in front of the summaries.

It makes the sketch fast, holds keys' text, and keeps the large keys out of the counters, where they would
drown the small. A key's count is its `pending` here plus its folded part in the summaries. The table never
sees the summaries: whatever leaves it is handed back as `Changes`, which the caller must fold.

The watermarks bound every untracked key, and an entry copies them when its key comes in. They hold for any
stream, negative counts included.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from sketch.cc.parameters import CCParameters
from sketch.cc.summaries.base import Changes
from sketch.cc.table import intervals
from sketch.cc.table.admission import Misses
from sketch.cc.table.cuckoo import (
    MOST_SPARE_SLOTS,
    NEXT_BYTE,
    SIZE,
    TEXT_ROOM,
    Table,
    find_all,
    index_slots,
    insert_all,
    look_up_all,
    table_shapes,
    text_of,
)
from sketch.cc.table.pooling import pooled
from sketch.cc.table.survey import Floors, Survey, fewest_unsure, floors, survey
from sketch.columns.keys import Keys
from sketch.jit.kernel import Floats, Ints, Words
from sketch.randomness.hashing import hash_keys
from sketch.scalars import LIMIT
from sketch.state import Sections, StateReader, key_sections, require


class Entries(NamedTuple):
    """Keys with what the table knows of each. See `Table` for the fields."""

    keys: Keys
    hashes: Words
    pending: Ints
    interval: Ints
    prior: Floats

    @property
    def count_interval(self) -> Ints:
        """Bounds on each key's whole count."""
        return intervals.shifted(self.interval, self.pending)

    @property
    def bounds(self) -> tuple[Ints, Ints]:
        """The same as lower and upper bounds."""
        ends = self.count_interval
        return -ends[:, intervals.DOWN], ends[:, intervals.UP]

    @property
    def guess(self) -> Ints:
        return self.pending + np.rint(self.prior).astype(np.int64)

    def changes(self, values: Ints) -> Changes:
        return Changes.of(self.keys, self.hashes, values)

    def take(self, rows: Ints) -> "Entries":
        return Entries(self.keys.take(rows), *(column.take(rows, axis=0) for column in self[1:]))  # type: ignore[arg-type]

    def largest_first(self) -> Ints:
        """The rows by falling magnitude of the guess, to 24 bits and then in order. One sort does both."""
        bits = np.abs(self.pending + self.prior).astype(np.float32).view(np.int32).astype(np.int64)
        rows: Ints = np.sort((-bits << 32) + np.arange(len(bits))) & 0xFFFFFFFF
        return rows


class HotKeys:
    def __init__(self, parameters: CCParameters) -> None:
        self._parameters = parameters
        self._table = Table(*(np.zeros(*shape) for shape in self._shapes(parameters)))
        self._table.usage[TEXT_ROOM] = parameters.text_bytes
        self._empty()

    @staticmethod
    def _shapes(parameters: CCParameters) -> list[tuple[tuple[int, ...], type[np.generic]]]:
        return table_shapes(parameters.tracked_keys, parameters.text_bytes)

    @classmethod
    def memory(cls, parameters: CCParameters) -> int:
        return sum(math.prod(shape) * np.dtype(dtype).itemsize for shape, dtype in cls._shapes(parameters))

    @property
    def watermarks(self) -> Ints:
        return self._table.watermarks

    @property
    def hashes(self) -> Words:
        return self._table.hashes[: self._table.usage[SIZE]]

    def entries(self, rows: Ints | None = None) -> Entries:
        """A copy of the tracked keys' entries, or of some."""
        table = self._table
        rows = np.arange(table.usage[SIZE]) if rows is None else rows
        columns = table.hashes.take(rows), table.pending.take(rows), table.interval.take(rows, axis=0)
        return Entries(Keys.of(*text_of(table, rows)), *columns, table.prior.take(rows).astype(np.float64))

    def count_interval(self) -> Ints:
        """That of `entries()`, without copying them."""
        size = self._table.usage[SIZE]
        return intervals.shifted(self._table.interval[:size], self._table.pending[:size])

    def unsure(self) -> Ints:
        """The rows of the entries that are not known exactly."""
        return intervals.unsure(self._table.interval[: self._table.usage[SIZE]])

    def floors(self) -> Floors:
        return floors(self._table)

    def fewest_unsure(self, total: int, widest: int) -> float:
        return fewest_unsure(self._table, total, widest)

    def survey(self) -> Survey:
        return survey(self._table)

    def exact_counts(self, entries: Ints) -> list[tuple[bytes, int]]:
        """The text and the count of a few entries that are known exactly."""
        table, arena = self._table, self._table.arena.data
        counts = table.pending[entries] + table.interval[entries, intervals.UP]
        columns = table.starts[entries].tolist(), table.lengths[entries].tolist(), counts.tolist()
        return [(bytes(arena[at : at + length]), count) for at, length, count in zip(*columns, strict=True)]

    def find(self, hashes: Words) -> Ints:
        """Each key's row in `entries()`, or −1."""
        return find_all(self._table, hashes)

    def look_up(self, keys: Keys, hashes: Words) -> Entries:
        """Entries for any keys. An untracked one has nothing pending, and the watermarks' interval."""
        return Entries(keys, hashes, *look_up_all(self._table, hashes))

    def add_hits(self, first_row: int, hashes: Words, values: Ints, misses: Misses) -> None:
        """The first half of taking in updates: a block's tracked keys get theirs, and the others wait."""
        misses.add_hits(self._table, first_row, hashes, values)

    def admit(self, misses: Misses, clock: int) -> list[Changes]:
        """The second half, which empties `misses`. `clock` differs each time, and seeds the admissions."""
        return misses.admit(self._table, clock)

    def write_back(self, limit: int) -> Changes:
        """Give up every pending change that reaches `limit`, so that none can overflow. The keys stay."""
        table = self._table
        rows = np.flatnonzero(np.abs(table.pending[: table.usage[SIZE]]) >= limit)
        moved = self.entries(rows)
        table.pending[rows] = 0
        table.prior[rows] = np.clip(moved.prior + moved.pending, -LIMIT, LIMIT)
        table.interval[rows] = moved.count_interval
        return moved.changes(moved.pending)

    def scale(self, factor: int) -> None:
        """Multiply every count. `write_back` must have made room."""
        table, size = self._table, self._table.usage[SIZE]
        table.pending[:size] *= factor
        table.prior[:size] = np.clip(table.prior[:size].astype(np.float64) * factor, -LIMIT, LIMIT)
        table.interval[:size] = intervals.scaled(table.interval[:size], factor)
        table.watermarks[:] = intervals.scaled(table.watermarks, factor)

    @property
    def largest_magnitude(self) -> int:
        """The largest magnitude of a pending change or a watermark."""
        return int(
            max(np.abs(self._table.pending[: self._table.usage[SIZE]]).max(initial=0), self.watermarks.max())
        )

    def pool(self, others: Sequence[Self], exact: Sequence[Entries]) -> Entries:
        """The first half of adding tables of any size, and keys that are known exactly: their sum.

        The tables' `largest_magnitude` must add up within int64, as it does for any two.
        """
        tables = [self, *others]
        slots = max(len(table.watermarks) for table in tables)
        watermarks = sum(
            (intervals.resized(table.watermarks, slots) for table in others),
            intervals.resized(self.watermarks, slots),
        )
        sources = [(table.entries(), table.watermarks) for table in tables]
        sources += [(entries, np.zeros((1, 2), np.int64)) for entries in exact]
        keys = Keys.concatenate([entries.keys for entries, _ in sources])
        pool = pooled([(*entries[1:], marks) for entries, marks in sources], watermarks)
        self.watermarks[:] = np.minimum(
            intervals.resized(watermarks, len(self.watermarks)), intervals.UNBOUNDED
        )
        return Entries(keys.take(pool.rows), *pool[1:])

    def keep_largest(self, pool: Entries) -> Changes:
        """The second half: track as many of the pool as fit, and give up the others."""
        evicted = self._refill(pool, pool.largest_first())
        slots = intervals.slots(self.watermarks, evicted.hashes)
        for marks, ends in zip(self.watermarks.T, evicted.count_interval.T, strict=True):
            np.maximum.at(marks, slots, ends)  # It is many times quicker in one dimension.
        return evicted.changes(evicted.pending)

    def revise(self, prior: Floats) -> None:
        """Replace the guesses at the folded parts, in the order of `entries()`."""
        self._table.prior[: len(prior)] = prior

    def copy(self) -> Self:
        twin = object.__new__(type(self))
        twin._parameters, twin._table = self._parameters, Table(*(array.copy() for array in self._table))  # type: ignore[arg-type]
        return twin

    def save(self) -> Sections:
        entries = self.entries()
        return key_sections(entries.keys) | {
            b"PEND": entries.pending,
            b"RECH": entries.interval,
            b"PRIO": entries.prior.astype(np.float32),
            b"MARK": self.watermarks,
        }

    def load(self, reader: StateReader) -> None:
        given = self._parameters
        keys = reader.keys(most=given.tracked_keys, room=given.text_bytes, domain=given.domain)
        pending = reader.array(b"PEND", np.int64, (keys.size,))
        folded = reader.array(b"RECH", np.int64, (keys.size, 2))
        prior = reader.array(b"PRIO", np.float32, (keys.size,))
        self.watermarks[:] = reader.array(b"MARK", np.int64, self.watermarks.shape)
        for bounded in (pending, folded, self.watermarks):
            require(
                ((bounded >= -intervals.UNBOUNDED) & (bounded <= intervals.UNBOUNDED)).all(),
                "a count is too large",
            )
        require((np.abs(prior) <= 2 * intervals.UNBOUNDED).all(), "a tracked key's estimate is out of range")
        require((folded.sum(axis=1) >= 0).all() and self.watermarks.min() >= 0, "an interval is empty")
        entries = Entries(keys, hash_keys(keys, given.seed), pending, folded, prior.astype(np.float64))
        if self._refill(entries, order := np.arange(keys.size)).keys.size:
            # Earlier versions gave every index the most spare slots, and very rarely their keys need them.
            slots = np.zeros(index_slots(given.tracked_keys, MOST_SPARE_SLOTS), np.uint32)
            self._table = self._table._replace(slots=slots)
            require(not self._refill(entries, order).keys.size, "a key is tracked twice")

    def _empty(self) -> None:
        self._table.slots[:] = self._parameters.tracked_keys
        self._table.usage[: NEXT_BYTE + 1] = 0

    def _refill(self, entries: Entries, order: Ints) -> Entries:
        """Replace the contents by as many of `entries` as fit, taken in `order`. Returns the others."""
        self._empty()
        table = self._table
        placed = insert_all(table, entries.keys, entries.hashes, order)
        table.pending[: len(placed)] = entries.pending[placed]
        table.interval[: len(placed)] = entries.interval.take(placed, axis=0)
        table.prior[: len(placed)] = entries.prior[placed]
        return entries.take(np.delete(np.arange(entries.keys.size), placed))
