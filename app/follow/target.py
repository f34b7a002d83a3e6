"""The followed sketch in the service. Each write carries whole transactions, and the position after them."""

from typing import Any

from xxhash import xxh3_64_intdigest

import sketch
from sketch import PartitionedReceipt, PartitionedSketch
from sketch.client import Client
from sketch.formats.report import Report
from sketch.formats.updates import Updates

from ..engine.parameters import overridden
from ..remote import describe_if_exists

LOADING = 0
"""The position of a sketch into which the table has not yet been loaded."""

_PRODUCER = "follow"
_HASHES = 1 << 40


class Target:
    def __init__(self, client: Client, name: str, report: Report) -> None:
        self._client, self._name, self._report = client, name, report
        self.description = describe_if_exists(client, name)
        self.position = client.sequence(name, _PRODUCER) if self.description else None
        """The sketch has every transaction that committed before it. None if no follower has written."""
        self._buffered: sketch.Sketch[Any] | PartitionedSketch | None = None
        self._buffered_rows = 0  # How many it has accepted. A window may have dropped some since.
        self._parameters: dict[str, Any] = {}
        self._replaces = False

    def parameters_with(self, given: dict[str, Any]) -> dict[str, Any]:
        """The parameters of the sketch, if it exists, with the given ones in their place."""
        return overridden(self.description.parameters if self.description else {}, given)

    def create(self, parameters: dict[str, Any]) -> None:
        """Create the sketch, or check that the existing one has these parameters."""
        marks: Any = {"producer": _PRODUCER, "sequence": LOADING} if self.position is None else {}
        self.description = self._client.create(self._name, **parameters, **marks)
        self.position, self._parameters = self.position or LOADING, self.description.parameters

    def prepare_reload(self, given: dict[str, Any]) -> None:
        """Create the sketch if it is absent. The one that will replace it gets the given parameters."""
        self.create({} if self.description else given)
        self._parameters = sketch.create(**self.parameters_with(given)).parameters

    def forget(self) -> None:
        """Clear the sketch, which forgets its position too. That is the only way to lower a position."""
        self._client.clear(self._name)
        self.position = None

    def remembers(self, subject: str, fact: object) -> bool:
        return self._remembered(subject) % _HASHES == _hash_of(fact)

    def remember(self, subject: str, fact: object) -> None:
        """Store a hash of the fact with the sketch, in the low bits of a producer's sequence."""
        sequence = (self._remembered(subject) // _HASHES + 1) * _HASHES + _hash_of(fact)
        self._client.update(self._name, [], producer=f"{_PRODUCER}-{subject}", sequence=sequence)

    def clear(self) -> None:
        """Drop what is buffered, and make the next write replace the sketch's counts."""
        self._buffered, self._replaces = None, True
        self.buffer(Updates([]))

    def buffer(self, updates: Updates) -> None:
        """Hold any number of updates for the next write, in a local sketch of the same parameters."""
        if self._buffered is None:
            self._buffered, self._buffered_rows = sketch.create(**self._parameters), 0
        if updates.size:
            receipt = self._buffered.update(updates.keys, updates.values, **_partition_columns(updates))
            self._buffered_rows += receipt.accepted
            self._report_on(updates, receipt)

    def write(self, updates: Updates, position: int) -> None:
        """Send these updates and the buffered ones, in one write that fails if the sketch was changed."""
        marks: Any = {"producer": _PRODUCER, "sequence": position, "previous": self.position}
        if self._buffered is None:
            columns = _partition_columns(updates)
            receipt = self._client.update(self._name, updates.keys, updates.values, **columns, **marks)
            self._report_on(updates, receipt)
        else:
            self.buffer(updates)
            self._send_buffered(self._buffered, marks)
        self.position, self._buffered, self._replaces = position, None, False

    def was_changed(self) -> bool:
        """Whether the sketch has lost the position of our last write, as when someone has cleared it."""
        return self._client.sequence(self._name, _PRODUCER) != self.position

    def _send_buffered(self, buffered: sketch.Sketch[Any] | PartitionedSketch, marks: Any) -> None:
        """Report the rows that became too old on the way, here or in the service."""
        send = self._client.upload if self._replaces else self._client.merge
        reply = send(self._name, buffered, **marks)
        if isinstance(buffered, PartitionedSketch):
            kept = reply.updates if self._replaces else buffered._updates - getattr(reply, "late", 0)
            self._report.count_late(self._buffered_rows - kept)

    def _remembered(self, subject: str) -> int:
        return self._client.sequence(self._name, f"{_PRODUCER}-{subject}") or 0

    def _report_on(self, updates: Updates, receipt: sketch.Receipt) -> None:
        updates.report_rounding(receipt.rounded, self._report)
        self._report.count_late(receipt.late if isinstance(receipt, PartitionedReceipt) else 0)


def _partition_columns(updates: Updates) -> dict[str, Any]:
    given = {"times": updates.times, "groups": updates.groups}
    return {name: column for name, column in given.items() if column is not None and updates.size}


def _hash_of(fact: object) -> int:
    return xxh3_64_intdigest(repr(fact).encode()) % _HASHES
