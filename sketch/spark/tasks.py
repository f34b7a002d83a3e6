"""What runs on the executors. Each task streams Arrow batches, and holds one sketch at a time."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import chain, groupby, pairwise
from operator import itemgetter
from typing import Any, cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark import Accumulator

from sketch.base import Sketch
from sketch.columns.convert import Column
from sketch.columns.times import NO_TIME, as_time, as_times
from sketch.errors import InputError
from sketch.jit.kernel import Ints
from sketch.kinds import create, from_bytes
from sketch.partitioned.sketch import PartitionedSketch
from sketch.spark.faults import sent
from sketch.warning import ROUNDED, warn

KEY, VALUE, STATE = "key", "value", "state"
"""The columns that follow those of the group."""
TIME, GROUP, ROWS, ROUNDED_VALUES = "time", "group", "rows", "rounded"
COUNTED_STATE = f"{ROWS} long, {ROUNDED_VALUES} long, {STATE} binary"
"""A partitioned sketch, with how many rows were read for it, and how many of their values were rounded."""

_UPDATE_BYTES = 2**22  # Spark's batches of 10,000 rows are joined, as a sketch takes long ones faster.


def sketch_groups(
    batches: Iterable[pa.RecordBatch],
    parameters: dict[str, Any],
    groups: int,
    where: str,
    rounded: Accumulator | None = None,
) -> Iterator[pa.RecordBatch]:
    """A state for each run of rows whose first `groups` columns are equal.

    Rounded values are counted in `rounded`, and warned of in the executor's log.
    """
    for _, numbered in groupby(_runs(batches, groups), itemgetter(0)):
        sketch, pieces = create(**parameters), (batch for _, batch in numbered)
        label = (first := next(pieces))[:1].select(range(groups))
        for rows in _joined(chain([first], pieces)):
            with sent(where):
                receipt = sketch.update(rows[KEY], rows[VALUE] if VALUE in rows.column_names else None)
            if receipt.rounded:
                warn(ROUNDED)
                if rounded:
                    rounded.add(receipt.rounded)
        yield _row(label, sketch)


def merge_states(batches: Iterable[pa.RecordBatch], where: str) -> Iterator[pa.RecordBatch]:
    """Merge the states of one group into one row. If there are no states, there is no row."""
    merged: Sketch[Any] | None = None
    with sent(where):
        for batch in batches:
            for place, state in enumerate(batch[STATE]):
                if not state.is_valid:
                    raise InputError("a state is null; drop the rows that have none")
                sketch = from_bytes(state.as_py())
                if merged is None:
                    merged, group, state_type = sketch, batch.drop_columns(STATE).take([place]), state.type
                else:
                    merged.merge(sketch)
    if merged is not None:
        row = _row(group, merged)
        yield row.cast(pa.schema([*map(_in_utc, group.schema), pa.field(STATE, state_type)]))


def sketch_parts(
    batches: Iterable[pa.RecordBatch], parameters: dict[str, Any], stamp: datetime | None, where: str
) -> Iterator[pa.RecordBatch]:
    """Sketch these rows into a `COUNTED_STATE`, if there are any. `stamp` is the time of a row with none."""
    sketch, count, rounded = PartitionedSketch(**parameters), 0, 0
    for rows in _joined(filter(len, batches)):
        given = dict(zip(rows.column_names, rows.columns, strict=True))
        with sent(where):
            times = _stamped(given[TIME], stamp) if TIME in given else stamp
            receipt = sketch.update(given[KEY], given.get(VALUE), times=times, groups=given.get(GROUP))
        count, rounded = count + len(rows), rounded + receipt.rounded
    if count:
        yield _counted(count, rounded, sketch)


def merge_parts(batches: Iterable[pa.RecordBatch], where: str) -> Iterator[pa.RecordBatch]:
    """Merge rows of `COUNTED_STATE` into one, if there are any."""
    merged: PartitionedSketch | None = None
    count = rounded = 0
    for row in (batch[place : place + 1].to_pylist()[0] for batch in batches for place in range(len(batch))):
        sketch = cast(PartitionedSketch, from_bytes(row[STATE]))
        with sent(where):
            merged = sketch if merged is None else merged.merge(sketch)
        count, rounded = count + row[ROWS], rounded + row[ROUNDED_VALUES]
    if merged is not None:
        yield _counted(count, rounded, merged)


def _stamped(times: pa.ChunkedArray, stamp: datetime | None) -> Column:
    if stamp is None:
        return cast(Column, times)
    micros = as_times(times)
    return np.where(micros == NO_TIME, as_time(stamp), micros).view("datetime64[us]")


def _counted(count: int, rounded: int, sketch: PartitionedSketch) -> pa.RecordBatch:
    return pa.record_batch({ROWS: [count], ROUNDED_VALUES: [rounded], STATE: [sketch.to_bytes()]})


def _row(group: pa.RecordBatch, sketch: Sketch[Any]) -> pa.RecordBatch:
    state = pa.array([sketch.to_bytes()], pa.binary())
    return pa.RecordBatch.from_arrays([*group.columns, state], [*group.schema.names, STATE])


def _in_utc(field: pa.Field) -> pa.Field:
    """`applyInArrow` gives times in the session's zone, and takes them back only in UTC."""
    kind = field.type
    if pa.types.is_struct(kind):
        return field.with_type(pa.struct([_in_utc(inner) for inner in kind]))
    return field.with_type(pa.timestamp(kind.unit, "UTC")) if getattr(kind, "tz", None) else field


def _runs(batches: Iterable[pa.RecordBatch], groups: int) -> Iterator[tuple[int, pa.RecordBatch]]:
    """The batches cut wherever the group changes, each piece with the number of its run."""
    number, before = 0, None
    for batch in filter(len, batches):
        labels = batch.columns[:groups]
        if before is not None:
            seams = [pa.concat_arrays([old, new[:1]]) for old, new in zip(before, labels, strict=True)]
            number += len(_ends(seams, 2)) - 1
        for place, (start, stop) in enumerate(pairwise([0, *_ends(labels, len(batch))])):
            number += place > 0
            yield number, batch[start:stop]
        before = [label[-1:] for label in labels]


def _ends(columns: list[pa.Array], rows: int) -> Ints:
    """Where the runs of equal rows end. Run-end encoding takes a null or a NaN to equal another."""
    ends = np.array([rows])
    for column in columns:
        if pa.types.is_struct(column.type):
            more = _ends([column.is_null(), *column.flatten()], rows)
        else:
            more = pc.run_end_encode(column).run_ends.to_numpy()
        ends = np.union1d(ends, more)
    return ends


def _joined(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.Table]:
    held, nbytes = [], 0
    for batch in batches:
        held.append(batch)
        if (nbytes := nbytes + batch.nbytes) >= _UPDATE_BYTES:
            yield pa.Table.from_batches(held)
            held, nbytes = [], 0
    if held:
        yield pa.Table.from_batches(held)
