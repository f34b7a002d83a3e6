"""The calls on DataFrames. Each partition is sketched where it lies, so Spark shuffles states, not rows."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, TypeAlias, TypeVar, cast

import pyarrow as pa
from pyspark import Accumulator, SparkContext
from pyspark.sql import Column, DataFrame, Row
from pyspark.sql.functions import floor, spark_partition_id
from pyspark.sql.types import BinaryType, StringType, StructField, StructType

from sketch.base import Sketch
from sketch.errors import InputError, quoted
from sketch.kinds import create, from_bytes
from sketch.partitioned.sketch import PartitionedSketch
from sketch.spark import columns, tasks
from sketch.spark.columns import Found, Source, Sources, find, find_groups, find_key
from sketch.spark.faults import received
from sketch.warning import ROUNDED, warn

_Kind = TypeVar("_Kind", bound=Sketch[Any])
_Task: TypeAlias = Callable[[Iterator[pa.RecordBatch]], Iterator[pa.RecordBatch]]

_FAN_IN = 16  # Partitions whose states meet in one branch of the tree.


def aggregate(df: DataFrame, like: _Kind, *, key: Sources, value: Source | None = None) -> _Kind:
    """Sketch a DataFrame.

    A column is given as a name or as an expression. A name that the DataFrame has is taken as it stands, dots
    and all.

    Args:
        df: A DataFrame that is not a stream.
        like: A `CCSketch` or a `MaxSketch`. Only its kind and its parameters are used.
        key: The column of keys. It may hold strings, integers, booleans, dates, binary that is UTF-8, or
            structs of these. Strings are compared by their bytes, whatever their collation. A list of columns
            makes one key, as a tuple does in `Sketch.update`.
        value: The column of values, which must be numbers. Without it, each row counts 1.

    Returns:
        A new sketch. Its digest is the one that a single process would get, however the rows are partitioned
        and however often tasks are retried.

    Raises:
        InputError: `df` or `like` is not as described, or a column is missing or has another type, all of
            which is found before any job starts. Or a row is null or not valid, which fails the job.
        LimitError: A key is too long, or a count would overflow.

    Warns:
        UserWarning: A value was rounded to six decimals. On Spark Connect, only the executor's log says so.
    """
    context = getattr(df.sparkSession, "sparkContext", None) if isinstance(df, DataFrame) else None
    rounded = context and _rounded_values(context)  # A Spark Connect session has no context.
    before = rounded and rounded.value
    merged = _merged(_sketched(df, like, [], key, value, rounded), "merging the partitions")
    if rounded and rounded.value != before:
        warn(ROUNDED)
    return cast(_Kind, create(**like.parameters) if merged is None else merged)


def aggregate_by(
    df: DataFrame,
    like: Sketch[Any],
    *,
    by: Sources,
    key: Sources,
    value: Source | None = None,
    column: str = "sketch",
) -> DataFrame:
    """Sketch each group of a DataFrame's rows.

    It is lazy. A row that is refused fails the action that reads the result, with Spark's own exception and
    the library's message. Rounded values are reported only in the executor's log.

    Args:
        df: As for `spark.aggregate`.
        like: Likewise.
        by: The column to group by, or a list of them. They may hold plain values, or structs such as a
            `window`.
        key: As for `spark.aggregate`.
        value: Likewise.
        column: The name to give the column of states.

    Returns:
        A DataFrame with a row for each group. It has the columns of `by`, and the group's state as bytes,
        which `sketch.from_bytes` opens.

    Raises:
        InputError: `df`, `like` or a column is not as described, or a column of `by` has the name in
            `column`.
    """
    groups = find_groups(df, by, column)
    return _merged_by(_sketched(df, like, groups, key, value), groups, column)


def merge(df: DataFrame, *, column: str = "sketch") -> Sketch[Any]:
    """Merge all the states in a column.

    Args:
        df: A DataFrame of states, such as `spark.aggregate_by` makes.
        column: The name of the column of states.

    Returns:
        One sketch of them all.

    Raises:
        InputError: The column is missing or not binary, a state is null, or there are no rows.
        MismatchError: The states differ in their parameters.
        StateError: A cell is not a state.
        LimitError: A count would overflow.
    """
    where = f"column {quoted(column)}"
    merged = _merged(_one_a_partition(_states(df, [], column), _merging(where)), where)
    if merged is None:
        raise InputError("there are no states to merge, as the DataFrame has no rows")
    return merged


def merge_by(df: DataFrame, *, by: Sources, column: str = "sketch") -> DataFrame:
    """Merge the states of each group, as from days to months. It is lazy, like `spark.aggregate_by`.

    Args:
        df: A DataFrame of states.
        by: As for `spark.aggregate_by`.
        column: The name of the column of states.

    Returns:
        A DataFrame with a row for each group, which has the columns of `by` and the merged state.

    Raises:
        InputError: A column is missing or has a wrong type, or a column of `by` has the name in `column`.
    """
    groups = find_groups(df, by, column)
    return _merged_by(_states(df, groups, column), groups, column)


def merged_row(states: DataFrame, merging: _Task) -> Row | None:
    """The branches merge side by side, and one last task merges theirs. The driver gets a single row."""
    branches = states.withColumn("branch", floor(spark_partition_id() / _FAN_IN)).repartition("branch")
    root = _one_a_partition(branches.drop("branch"), merging).repartition(1)
    with received():
        rows = _one_a_partition(root, merging).collect()
    return rows[0] if rows else None


def where_of(read: dict[str, Found]) -> str:
    """The columns that a task reads, for its refusals."""
    return " and ".join(f"{role} {quoted(found.name)}" for role, found in read.items())


@cache
def _rounded_values(context: SparkContext) -> Accumulator:
    """One serves every job, as PySpark never frees an accumulator."""
    return context.accumulator(0)


def _sketched(
    df: DataFrame,
    like: Sketch[Any],
    groups: list[Found],
    key: Sources,
    value: Source | None,
    rounded: Accumulator | None = None,
) -> DataFrame:
    """A state for each group in each partition."""
    if isinstance(like, PartitionedSketch):
        raise InputError(
            "a window or groups are fed by ServiceSink; here, pass an ordinary sketch to aggregate_by"
        )
    if not isinstance(like, Sketch):
        raise InputError(f"{quoted(like)} is not a sketch; pass one such as CCSketch(), for its parameters")
    read = {tasks.KEY: find_key(df, key)}
    if value is not None:
        read[tasks.VALUE] = find(df, value, columns.VALUE)
    parameters, count, where = like.parameters, len(groups), where_of(read)

    def task(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        return tasks.sketch_groups(batches, parameters, count, where, rounded)

    rows = df.select(*_numbered(groups), *(found.column.alias(role) for role, found in read.items()))
    if groups:
        # Runs are cut by bytes, so strings that a collation takes for equal must not alternate.
        texts = (field for field in rows.schema[:count] if isinstance(field.dataType, StringType))
        spellings = (rows[field.name].cast("binary") for field in texts if field.dataType != StringType())
        rows = rows.sortWithinPartitions(*rows.columns[:count], *spellings)
    return rows.mapInArrow(task, StructType([*rows.schema[:count], StructField(tasks.STATE, BinaryType())]))


def _states(df: DataFrame, groups: list[Found], column: str) -> DataFrame:
    state = find(df, column, columns.STATE).column.alias(tasks.STATE)
    return df.select(*_numbered(groups), state)


def _merging(where: str) -> _Task:
    def task(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:  # Spark reads these hints.
        return tasks.merge_states(batches, where)

    return task


def _one_a_partition(states: DataFrame, merging: _Task) -> DataFrame:
    return states.mapInArrow(merging, states.schema)


def _merged(states: DataFrame, where: str) -> Sketch[Any] | None:
    row = merged_row(states, _merging(where))
    return None if row is None else from_bytes(row[tasks.STATE])


def _merged_by(states: DataFrame, groups: list[Found], column: str) -> DataFrame:
    """Spark does the grouping here, so its rules for nulls, NaNs and collations hold."""
    merged = states.groupBy(*states.columns[:-1]).applyInArrow(
        _merging(f"column {quoted(column)}"), states.schema
    )
    return merged.toDF(*(group.name for group in groups), column)


def _numbered(groups: list[Found]) -> list[Column]:
    """Under names that cannot clash with ours, or need quoting."""
    return [group.column.alias(f"group{place}") for place, group in enumerate(groups)]
