"""What a write would do, found by making it on a copy."""

from typing import NamedTuple

from sketch import PartitionedSketch, Receipt
from sketch.batch import Batch

from ..storage.journal import Stored


class Rehearsal(NamedTuple):
    batch: Batch
    receipt: Receipt
    displaced: int


def displaced(before: Stored | None, after: Stored) -> int:
    """How many updates were pushed out of an event clock's window. A wall clock's expire by themselves."""
    if not isinstance(before, PartitionedSketch) or not isinstance(after, PartitionedSketch):
        return 0
    gone = (part for (step, _), part in before._parts.each() if step not in after._parts.by_step)
    return 0 if before._clock.is_wall else sum(part.updates for part in gone)
