"""Structured Streaming into a service, exactly once."""

import logging
from datetime import datetime
from typing import Any, NamedTuple

from pyspark.sql import DataFrame

from sketch.base import Sketch
from sketch.client import Client
from sketch.client.places import require_place
from sketch.client.windowed import Merged
from sketch.errors import InputError
from sketch.kinds import create
from sketch.partitioned.parameters import is_partitioned
from sketch.partitioned.sketch import PartitionedSketch
from sketch.spark.columns import Source, Sources
from sketch.spark.frames import aggregate
from sketch.spark.parts import aggregate_parts

_log = logging.getLogger("sketch.spark")


class _Write(NamedTuple):
    run: str | None
    batch: int
    now: datetime
    sink: object
    rows: int
    fingerprints: dict[datetime | None, object]

    def repeats(self, first: "_Write") -> bool:
        """Steps may have expired since the first write, so a repeat need not have them all."""
        alike = (self.sink, self.rows) == (first.sink, first.rows)
        return alike and self.fingerprints.items() <= first.fingerprints.items()


# What each producer last merged into a sketch, by (url, name, producer).
_latest: dict[tuple[str, str, str], _Write] = {}


class ServiceSink:
    """A function for `foreachBatch` that merges each micro-batch into a service's sketch, exactly once.

    Each write is marked with the query's id, which its checkpoint keeps, and with the batch's number. So the
    service skips a batch that Spark replays. Use the `append` output mode, as the others repeat running
    totals.

    Args:
        client: The `Client` of the service.
        name: The name of a sketch that exists.
        key: As for `spark.aggregate`.
        value: Likewise.
        time: The column of times, for a sketch with a window. It may hold timestamps, dates, strings or Unix
            numbers, and a time with no zone is in UTC. To read it in the session's zone, cast it to a
            `timestamp`. On a wall clock, a row with no time counts when its micro-batch is sketched.
        group: The column of groups, or a list of columns, for a sketch with groups. It takes what `key` does.
        producer: A name that tells this sink from others that write one query to one sketch. It is required
            where the sink cannot see the query's id, as in another thread or on Spark Connect, and must then
            change whenever the checkpoint does.

    Attributes:
        late: How many rows this sink has left out as too old for the window. They are also logged to the
            logger "sketch.spark".
    """

    def __init__(
        self,
        client: Client,
        name: str,
        *,
        key: Sources,
        value: Source | None = None,
        time: Source | None = None,
        group: Sources | None = None,
        producer: str | None = None,
    ) -> None:
        self._client, self._name, self._identity = client, name, object()
        self._key, self._value, self._producer = key, value, producer
        self._time, self._group = time, group
        self.late = 0

    def __call__(self, batch: DataFrame, batch_id: int) -> None:
        """Merge one micro-batch. Spark calls this, and an error stops the query.

        Args:
            batch: The micro-batch's rows.
            batch_id: Its number.

        Raises:
            InputError: A column or a row is not valid for this sketch, or `producer` is needed and is
                missing. It is needed too if another sink has already merged this batch into the same sketch.
            LimitError: The batch would pass one of the sketch's limits, such as its number of groups.
            ServiceError: The sketch does not exist, or the service fails or cannot be reached.

        Warns:
            UserWarning: A value was rounded to six decimals.
        """
        query, run = (_property(batch, name) for name in ("sql.streaming.queryId", "spark.jobGroup.id"))
        producer = "/".join(filter(None, [self._producer, query]))
        if not producer:
            raise InputError("Spark gives no query id here by which to recognise a replay; pass producer=")
        writer = (self._client.url, self._name, producer)
        before = _latest.get(writer)
        if before and ((before.run, before.batch) != (run, batch_id) or not self._has(producer, batch_id)):
            before = None
        parameters = self._client.describe(self._name).parameters
        now = before.now if before else self._client._now()  # Or a repeat in a later step would look new.
        sketch, rows = self._sketched(batch, parameters, now)
        if not rows:
            return
        write = _Write(run, batch_id, now, query and self._identity, rows, _fingerprints(sketch))
        if before and not write.repeats(before):
            raise InputError(
                f"batch {batch_id} was already merged into {self._name!r}, and the service would take this "
                "write for a replay; leave the first sink as it is, and give this one its own producer="
            )
        left_out = rows - sketch.updates  # A step that expires during the merge is the service's to count.
        merged = self._client.merge(self._name, sketch, producer=producer, sequence=batch_id)
        _latest[writer] = write
        if isinstance(merged, Merged) and not before and (late := left_out + merged.late):
            self.late += late
            _log.warning("%d rows of batch %d were too old for the window of %s", late, batch_id, self._name)

    def _has(self, producer: str, batch_id: int) -> bool:
        """The sketch may have been deleted and made again since the batch was merged."""
        sequence = self._client.sequence(self._name, producer)
        return sequence is not None and sequence >= batch_id

    def _sketched(
        self, batch: DataFrame, parameters: dict[str, Any], now: datetime
    ) -> tuple[Sketch[Any] | PartitionedSketch, int]:
        """The batch's sketch, and how many rows were read for it."""
        require_place(parameters, time=self._time is not None, group=self._group is not None)
        if not is_partitioned(parameters):
            sketch = aggregate(batch, create(**parameters), key=self._key, value=self._value)
            return sketch, sketch.updates
        return aggregate_parts(
            batch, parameters, now, key=self._key, value=self._value, time=self._time, group=self._group
        )


def _fingerprints(sketch: Sketch[Any] | PartitionedSketch) -> dict[datetime | None, object]:
    """What each step holds, by its start. A digest alone would not tell the same keys in other groups."""
    if not isinstance(sketch, PartitionedSketch):
        return {None: sketch.digest}
    if "time" not in sketch._partitions:
        return {None: (sketch.digest, sketch.groups().items)}
    found: dict[datetime | None, object] = {}
    for step in (step for step in sketch.timeline().steps if step.updates):
        groups = sketch.groups(start=step.start, end=step.end).items if "group" in sketch._partitions else []
        if (rows := sketch.select(start=step.start, end=step.end)).updates:  # It may have just expired.
            found[step.start] = rows.digest, groups
    return found


def _property(batch: DataFrame, name: str) -> str | None:
    """What Spark says of the running query. A Spark Connect session has no context to ask."""
    context = getattr(batch.sparkSession, "sparkContext", None)
    return None if context is None else context.getLocalProperty(name)
