"""The small form of a sketch: its updates as they are, while its table would hold them all.

Until its table first overflows, a sketch of either kind is an exact dictionary, and needs no summaries. So
it starts as a short list of updates, which are added up by key now and then. Whatever needs more than that
list builds the full form from it, so no answer and no digest depends on the form.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from sketch.batch import Batch
from sketch.columns.keys import Keys
from sketch.jit.kernel import Ints, frozen
from sketch.kinds import KINDS
from sketch.parameters import Parameters
from sketch.scalars import LIMIT, MAX_DECIMALS
from sketch.state import Sections, StateReader, key_sections, require

_MOST_MAGNITUDE = LIMIT / 4  # Nearer the limit, the full form's exact checks are needed.
_SPARE_ROWS = 32
_FULLEST = 7 / 8  # Any fuller, and its updates would have to be added up after every few.


class SmallForm(NamedTuple):
    """Columns as bytes, which are quick to join and safe to share. Counts are whole 10^−decimals."""

    additive: bool
    """Whether its values are int64 counts that add up, or float64 of which the largest stays."""
    text: bytes = b""
    lengths: bytes = b""
    values: bytes = b""
    decimals: int = 0
    magnitude: float = 0
    """The sum of its counts' magnitudes, to within rounding."""
    distinct: int = 0
    """How many rows it had when they were last added up."""

    @classmethod
    def empty(cls, parameters: Parameters) -> Self:
        return cls(KINDS[parameters.kind].additive)

    @classmethod
    def of(cls, batch: Batch, additive: bool) -> Self:
        keys, values = batch.keys, batch.values
        if values is None:
            values = np.ones(keys.size, np.int64 if additive else np.float64)
            magnitude = float(keys.size)
        else:
            magnitude = float(np.abs(values).sum(dtype=np.float64)) if additive else 0
        lengths = keys.lengths.astype(np.uint16).tobytes()
        return cls(additive, keys.packed.tobytes(), lengths, values.tobytes(), batch.decimals, magnitude)

    @classmethod
    def of_runs(cls, batch: Batch, ends: Ints, additive: bool) -> list[Self]:
        """One for each run of rows from ends[i] up to ends[i + 1]. It is quicker than `of` for each."""
        _, text, lengths, values, decimals, *_ = whole = cls.of(batch, additive)
        magnitudes = (
            np.add.reduceat(np.abs(whole._column()), ends[:-1], dtype=np.float64)
            if additive
            else 0 * ends[1:]
        )
        spans = pairwise(ends.tolist()), pairwise((batch.keys.offsets[ends] - batch.keys.offsets[0]).tolist())
        return [
            cls(
                additive,
                text[left:right],
                lengths[2 * start : 2 * stop],
                values[8 * start : 8 * stop],
                decimals,
                magnitude,
            )
            for (start, stop), (left, right), magnitude in zip(*spans, magnitudes.tolist(), strict=True)
        ]

    @classmethod
    def joined(cls, forms: Sequence["SmallForm"]) -> Self | None:
        """The updates of all these forms, with no limit on their number. None if they could overflow."""
        decimals = max([form.decimals for form in forms])
        magnitude = sum([form.magnitude * 10 ** (decimals - form.decimals) for form in forms])
        if magnitude > _MOST_MAGNITUDE:
            return None
        text, lengths = b"".join([form.text for form in forms]), b"".join([form.lengths for form in forms])
        values = b"".join([form._values_in(decimals) for form in forms])
        return cls(forms[0].additive, text, lengths, values, decimals, magnitude, forms[0].distinct)

    @property
    def size(self) -> int:
        return len(self.lengths) // 2

    @property
    def nbytes(self) -> int:
        return len(self.text) + len(self.lengths) + len(self.values)

    @property
    def total(self) -> int:
        """The sum of its counts, in the finest unit."""
        factor: int = 10 ** (MAX_DECIMALS - self.decimals)
        return int(self._column().sum()) * factor

    def exposure(self, decimals: int) -> int:
        """At least the sum of its counts' magnitudes, in units of 10^−decimals."""
        return int(2 * self.magnitude * 10 ** (decimals - self.decimals))

    def batch(self) -> Batch:
        offsets = np.zeros(self.size + 1, np.int64)
        np.cumsum(np.frombuffer(self.lengths, np.uint16), dtype=np.int64, out=offsets[1:])
        return Batch(Keys.of(np.frombuffer(self.text, np.uint8), offsets), self._column(), self.decimals)

    def fits(self, parameters: Parameters, share: float = 1) -> bool:
        """Whether this share of a table would hold every row as a key of its own."""
        return (
            self.size <= share * parameters.tracked_keys and len(self.text) <= share * parameters.text_bytes
        )

    def appended(self, rows: "Batch | SmallForm", parameters: Parameters) -> "SmallForm | None":
        """With more rows at its end. None if they are better left to the full form."""
        if rows.size > parameters.tracked_keys:
            return None
        rows = self.of(rows, self.additive) if isinstance(rows, Batch) else rows
        additive, text, lengths, values, decimals, magnitude, distinct = self
        if rows.decimals != decimals or (magnitude := magnitude + rows.magnitude) > _MOST_MAGNITUDE:
            return self.joined([self, rows])
        return SmallForm(
            additive,
            text + rows.text,
            lengths + rows.lengths,
            values + rows.values,
            decimals,
            magnitude,
            distinct,
        )

    def extended(self, rows: "Batch | SmallForm", parameters: Parameters) -> "SmallForm | None":
        """Like `appended`, but it adds the rows up when that is due. None also if it has too many keys."""
        longer = self.appended(rows, parameters)
        if longer is None or (longer.size <= 2 * self.distinct + _SPARE_ROWS and longer.fits(parameters)):
            return longer
        return longer.added_up().if_roomy(parameters)

    def if_roomy(self, parameters: Parameters) -> Self | None:
        """This, if it is worth keeping in place of the full form."""
        return self if self.magnitude <= _MOST_MAGNITUDE and self.fits(parameters, _FULLEST) else None

    def added_up(self) -> "SmallForm":
        """With one row for each key, and none for a key whose value is 0."""
        if self.size == self.distinct:
            return self
        encoded = pc.dictionary_encode(self.batch().keys.to_arrow())
        keys, given = Keys.from_arrow(encoded.dictionary), self._column()
        values = np.zeros(keys.size, given.dtype)
        (np.add if self.additive else np.maximum).at(values, encoded.indices.to_numpy(), given)
        return self.of_distinct(Batch(keys, values, self.decimals), self.additive)

    @classmethod
    def of_distinct(cls, batch: Batch, additive: bool) -> Self:
        """Of a batch that has values, and no key twice."""
        assert batch.values is not None
        if not batch.values.all():
            batch = batch.take(np.flatnonzero(batch.values))
        return cls.of(batch, additive)._replace(distinct=batch.size)

    def save(self) -> Sections:
        """In order of key, so that equal vectors have equal sections."""
        batch = self.added_up().batch()
        keys, values, decimals, *_ = batch.take(batch.keys.order())
        assert values is not None
        return key_sections(keys) | {b"VALS": values, b"UNIT": np.array([decimals], np.uint8)}

    @classmethod
    def load(cls, reader: StateReader, parameters: Parameters) -> Self:
        additive = KINDS[parameters.kind].additive
        keys = reader.keys(most=parameters.tracked_keys, room=parameters.text_bytes, domain=parameters.domain)
        values = reader.array(b"VALS", np.int64 if additive else np.float64, (keys.size,))
        decimals = reader.array(b"UNIT", np.uint8, (1,)).item()
        require(decimals <= (MAX_DECIMALS if additive else 0), "the unit is out of range")
        valid = (values > -LIMIT) & (values != 0) if additive else (values > 0) & (values < np.inf)
        require(valid.all(), "a value is out of range")
        loaded = cls.of(Batch(keys, values, decimals), additive)
        require(loaded.magnitude <= LIMIT / 2, "the counts pass the limit")
        return loaded

    def _column(self) -> NDArray[Any]:
        return frozen(np.frombuffer(self.values, np.int64 if self.additive else np.float64))

    def _values_in(self, decimals: int) -> bytes:
        if decimals == self.decimals:
            return self.values
        return bytes((self._column() * 10 ** (decimals - self.decimals)).tobytes())
