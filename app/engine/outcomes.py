"""What became of a write."""

from dataclasses import dataclass
from typing import TypeAlias

from sketch import PartitionedReceipt, Receipt
from sketch.formats.report import Report
from sketch.results import Description

from ..storage.idempotency import StoredReply


@dataclass(slots=True)
class Updated:
    receipt: Receipt
    report: Report | None = None


@dataclass(slots=True)
class Saved:
    """The sketch as a creation, an upload or a merge left it."""

    description: Description
    created: bool = False
    late: int | None = None
    """For a merge into a partitioned sketch: how many updates were too old to be kept."""


class Deleted:
    """The sketch was deleted."""


@dataclass(slots=True)
class Repeated:
    """The write was made before. `earlier` is its stored reply, or a stand-in if none was stored."""

    earlier: "StoredReply | Outcome"


Outcome: TypeAlias = Updated | Saved | Deleted | Repeated
NO_UPDATES = Updated(Receipt(0, 0))
NO_PARTITIONED_UPDATES = Updated(PartitionedReceipt(0, 0, 0))
