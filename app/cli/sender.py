"""Sending a push's rows in batches, so that each counts once however often the push is repeated."""

from http import HTTPStatus
from typing import Any

import pyarrow as pa

from sketch import InputError, PartitionedReceipt
from sketch.client import Client, ServiceError
from sketch.columns.keys import Keys, as_keys
from sketch.columns.values import Numerals, as_numbers, as_units
from sketch.formats.times.column import TIMESTAMP
from sketch.formats.updates import Updates
from sketch.kinds import KINDS

from ..remote import describe_if_exists, partitions_of
from .exits import say
from .input.remarks import no_group, no_time
from .position import Position, Rows, rows_in

_MOST_ROWS = 50_000  # Even of the longest keys, these fit the service's default limit on a body.
_MOST_WORK = 10**8
_LOST = "the sketch lost this push's rows when it was deleted, cleared or replaced; take a new ID"


class ResumeError(InputError):
    """The push cannot go on under its ID."""


class Sender:
    """A batch's sequence is the position after it, so the service knows which rows it has.

    Its idempotency key is its first row. The last batch of a killed push and the first of the resumed one
    may start at the same row, and then only one of them applies.
    """

    def __init__(
        self, client: Client, name: str, given: dict[str, Any], identity: str, *, resumes: bool
    ) -> None:
        """The sketch is created with the `given` parameters, or must already have them."""
        self._client, self._name, self._given, self._resumes = client, name, given, resumes
        self._producer, self._position = f"push-{identity}", Position()
        self._applied = self._batch_rows = self.rounded = 0
        self.accepted = self.late = 0
        """These count only the rows that this run has sent."""
        self._rounds = self.began = False
        description = describe_if_exists(client, name)
        self.exists = description is not None
        self.parameters = description.parameters if description else given
        self.partitions = partitions_of(self.parameters)

    @property
    def rows(self) -> int:
        """How many of this push's rows the service is known to have."""
        return rows_in(self._applied)

    def send(self, updates: Updates) -> int:
        """Send the rows that the service does not have yet, and return how many values were rounded."""
        keys = as_keys(updates.keys)
        values = None if updates.values is None else as_numbers(updates.values)
        if values is not None and len(values) != keys.size:
            raise InputError(f"there are {keys.size} keys and {len(values)} values; give one for each")
        rows = Rows(keys, values, self._times(updates, keys.size), self._groups(updates, keys.size))
        self._open_sketch()
        start, before = 0, self.rounded
        while start < keys.size:
            to_skip = self.rows - self._position.rows
            stop = min(start + (to_skip or self._batch_rows), keys.size)
            if (
                not to_skip
                and stop < keys.size
                and updates.old_rows is not None
                and updates.old_rows[stop - 1]
            ):
                stop += -1 if stop - start > 1 else 1  # Keep an update's old and new row in one request.
            part = rows.slice(start, stop)
            try:
                start += self._skip(part) if to_skip else self._post(part)
            except InputError as error:
                if error.row is None:
                    raise
                raise InputError(error.cause, start + error.row) from None
        return self.rounded - before

    def finish(self) -> None:
        """After the last row, check that the service holds exactly the rows that were read."""
        self._open_sketch()
        if self._position.rows < self.rows:
            raise _input_changed(f"there are {self._position.rows:,} rows, and this push sent {self.rows:,}")
        # A window's count of updates falls as its steps expire.
        held = (
            rows_in(self._stored_sequence())
            if "time" in self.partitions
            else self._client.describe(self._name).updates
        )
        if held < self.rows:
            raise ResumeError(_LOST)

    def _times(self, updates: Updates, size: int) -> pa.Array | None:
        if "time" not in self.partitions:
            return None
        times = pa.nulls(size, TIMESTAMP) if updates.times is None else updates.times
        if times.null_count and self.parameters.get("clock") == "event":
            raise no_time(times.is_null().index(True).as_py())
        return times

    def _groups(self, updates: Updates, size: int) -> Keys | None:
        if "group" not in self.partitions or not size:
            return None
        if updates.groups is None:
            raise no_group()
        return as_keys(updates.groups)

    def _skip(self, rows: Rows) -> int:
        """Check rows that an earlier run sent against their stored hash, and return how many they are."""
        self._position = self._position.after(rows)
        if self._position.rows == self.rows and self._position.sequence != self._applied:
            raise _input_changed(f"the first {self.rows:,} rows are not those that this push sent")
        if self._rounds and rows.values is not None:
            self.rounded += as_units(Numerals(rows.values)).rounded
        return rows.keys.size

    def _post(self, rows: Rows) -> int:
        """Send one batch, and return how many rows it had, or 0 if an earlier batch applied in its place."""
        first, later = not self._position.rows, self._position.after(rows)
        keys, values, times, groups = rows
        self.began = True
        try:
            receipt = self._client.update(
                self._name,
                keys,
                None if values is None else Numerals(values),
                times=times,
                groups=groups,
                idempotency_key=f"{self._producer}-{self._position.rows + 1}",
                producer=self._producer,
                sequence=later.sequence,
            )
        except InputError as error:
            if "Idempotency-Key" not in error.cause:
                raise
            receipt = None
        accepted = receipt.accepted if receipt else 0
        late = receipt.late if isinstance(receipt, PartitionedReceipt) else 0
        self.accepted, self.late = self.accepted + accepted, self.late + late
        # Idempotency keys outlive a sketch, so a first batch may be answered for one that is gone.
        if receipt is None or not (accepted or late) or (first and self._resumes):
            self._applied = self._stored_sequence()
            if self.rows <= self._position.rows:
                raise ResumeError(_LOST)
            return 0
        self._position, self._applied = later, later.sequence
        self.rounded += receipt.rounded
        return keys.size

    def _open_sketch(self) -> None:
        """Create the sketch if it is absent. This waits for the first rows, so a bad file creates nothing."""
        if self._batch_rows:
            return
        sketch = self._client.create(self._name, **self._given)
        if partitions_of(sketch.parameters) != self.partitions:
            raise InputError(f"{self._name} was created or replaced as this push began; push again")
        cells = sketch.parameters["measurements"] * sketch.parameters.get("density", 0)
        self._batch_rows = max(
            min(_MOST_ROWS // (1 + len(self.partitions)), int(_MOST_WORK / max(cells, 1))), 1
        )
        self._rounds = KINDS[sketch.kind].additive
        if self._resumes:
            self._applied = self._stored_sequence()
        if self.rows:
            self.began = True
            say(f"Passing over the {self.rows:,} rows that it has sent.")

    def _stored_sequence(self) -> int:
        try:
            sequence = self._client.sequence(self._name, self._producer) or 0
        except ServiceError as error:
            if error.status == HTTPStatus.NOT_FOUND and "no route" in str(error):
                raise ResumeError(
                    "the service is too old to say how far a push has come; upgrade it"
                ) from None
            raise
        if sequence and not rows_in(sequence):  # It numbered its batches from 1.
            remedy = "finish it with that release, or delete the sketch and push again with a new ID"
            raise ResumeError(f"release 0.1 began this push, and did not record its rows; {remedy}")
        return sequence


def _input_changed(cause: str) -> ResumeError:
    return ResumeError(f"{cause}; restore them, or take a new ID")
