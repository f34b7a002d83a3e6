"""How far a push has come, as one number that rises: a producer's sequence."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import pyarrow as pa
from xxhash import xxh3_64

from sketch.columns.keys import Keys
from sketch.columns.times import as_times
from sketch.columns.values import Numerals, as_units

_HASH_BITS = 23  # This leaves 40 for the rows. Stored sequences depend on it, and on what is hashed.


class Rows(NamedTuple):
    """The columns of a batch. It has times if the sketch has a window, and groups if it has groups."""

    keys: Keys
    values: pa.Array | None
    times: pa.Array | None
    groups: Keys | None

    def slice(self, start: int, stop: int) -> "Rows":
        values, times = (None if it is None else it[start:stop] for it in (self.values, self.times))
        groups = None if self.groups is None else self.groups.slice(start, stop)
        return Rows(self.keys.slice(start, stop), values, times, groups)


def rows_in(sequence: int) -> int:
    return sequence >> _HASH_BITS


class Position:
    """A sequence has the number of rows in its high bits, and their hash in its low bits.

    The hash does not depend on how the rows were split into batches.
    """

    def __init__(self) -> None:
        self.rows = 0
        self._hashes: list[xxh3_64] = []

    @property
    def sequence(self) -> int:
        digest = xxh3_64(b"".join(each.digest() for each in self._hashes)).intdigest()
        return self.rows << _HASH_BITS | digest % (1 << _HASH_BITS)

    def after(self, rows: Rows) -> "Position":
        columns, later = [*_hashed(rows)], Position()
        later.rows = self.rows + rows.keys.size
        later._hashes = [each.copy() for each in self._hashes] or [xxh3_64() for _ in columns]
        for each, column in zip(later._hashes, columns, strict=True):
            each.update(column.data)
        return later


def _hashed(rows: Rows) -> Iterator[Any]:
    keys, values, times, groups = rows
    floats = pa.repeat(1.0, keys.size) if values is None else _floats(values)
    yield from (keys.lengths.astype("<u2"), keys.packed, floats.to_numpy().astype("<f8"))
    if times is not None:
        yield as_times(times).astype("<i8")
    if groups is not None:
        yield from (groups.lengths.astype("<u2"), groups.packed)


def _floats(values: pa.Array) -> pa.Array:
    """Values are hashed as floats, as a column's type can depend on which rows were read together."""
    try:
        return values.cast(pa.float64(), safe=False)
    except pa.ArrowInvalid:
        as_units(Numerals(values))  # This raises an error that names the row.
        raise
