"""Writes that wait for a commit, and checking each of them before anything is stored."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, cast

from sketch import InputError, PartitionedReceipt, PartitionedSketch, Receipt, Sketch
from sketch.batch import Batch, Events
from sketch.formats.report import Report
from sketch.kinds import KINDS

from ..storage.idempotency import Retry
from ..storage.journal import Stored
from .outcomes import Outcome, Updated


@dataclass(slots=True, eq=False)
class PendingWrite:
    """Updates that wait for their sketch's lock. Those of one commit are all batches, or all events."""

    updates: Batch | Events
    retry: Retry
    parameters: dict[str, Any] | None = None
    """The parameters of the sketch for which the batch was prepared."""
    report: Report | None = None
    answer: Outcome | Exception | None = None
    """It stays None if the updates do not suit the sketch as it now stands, and must be read again."""


def suits(sketch: Stored, pending: PendingWrite) -> bool:
    """Whether the updates can go into the sketch, which may have been replaced since they were read."""
    if isinstance(events := pending.updates, Events):
        return sketch._can_buffer(events) if isinstance(sketch, Sketch) else sketch._takes_events(events)
    return sketch.parameters == pending.parameters


def acceptable(sketch: Sketch[Any], group: list[PendingWrite]) -> list[PendingWrite]:
    """Set the answer of each write, and return those that the sketch will accept.

    If the sketch is near a limit, they are first tried on a copy.
    """
    batches = [pending.updates for pending in group if isinstance(pending.updates, Batch)]
    trial = sketch.copy() if batches and not sketch._surely_takes(batches) else None
    for pending in group:
        try:
            if trial:
                trial._take(cast(Batch, pending.updates))
            pending.answer = Updated(Receipt(pending.updates.size, pending.updates.rounded), pending.report)
        except InputError as error:
            pending.answer = error
    return [pending for pending in group if isinstance(pending.answer, Updated)] if trial else group


def journal_entries(sketch: Sketch[Any], group: list[PendingWrite]) -> list[bytes]:
    if isinstance(group[0].updates, Batch):
        return [cast(Batch, pending.updates).to_bytes() for pending in group]
    events = _joined(group)
    are_counts = KINDS[sketch.kind].additive and all(type(value) is int for value in events.values)
    return [(events.as_counts() if are_counts else sketch._prepare(events.keys, events.values)).to_bytes()]


def apply_to_draft(draft: PartitionedSketch, group: list[PendingWrite]) -> list[Batch]:
    """Apply each write to a copy of the sketch and set its answer. Returns the accepted batches.

    Events go in as one batch. If that is refused, each write is read again and checked alone.
    """
    if isinstance(group[0].updates, Events):
        keys, values, groups = _joined(group)
        try:
            draft._take(batch := draft._stamped(draft._prepare(keys, values, None, groups)))
        except InputError:
            return []
        for pending in group:
            pending.answer = Updated(PartitionedReceipt(pending.updates.size, 0, 0))
        return [batch]
    taken = []
    for pending in group:
        try:
            batch = draft._stamped(cast(Batch, pending.updates))
            pending.answer = Updated(draft._take(batch), pending.report)
            taken.append(batch)
        except InputError as error:
            pending.answer = error
    return taken


def _joined(group: Sequence[PendingWrite]) -> Events:
    keys, values, groups = list[str](), list[Any](), list[str]()
    for pending in group:
        events = cast(Events, pending.updates)
        keys += events.keys
        values += events.values
        groups += events.groups or ()
    return Events(keys, values, groups or None)
