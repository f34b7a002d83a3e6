"""The top keys of a Parquet table on Spark: a sketch beside `approx_top_k` and an exact `groupBy`."""

import tempfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql import DataFrame, SparkSession, functions

from benchmarks.cluster import local_cluster
from benchmarks.library import listed
from benchmarks.streams import DISTINCT, TOP, Stream, check_top, zipf
from benchmarks.timing import print_table, race
from sketch import CCSketch, MaxSketch, from_bytes
from sketch.spark import aggregate

ROWS, FILES = 32_000_000, 8


def sketched(table: DataFrame) -> dict[str, Any]:
    value = "value" if "value" in table.columns else None
    return listed(aggregate(table, CCSketch(), key="key", value=value))


def approximate(table: DataFrame) -> list[str]:
    tracked = CCSketch().parameters["tracked_keys"]
    ((top,),) = table.selectExpr(f"approx_top_k(key, {TOP}, {tracked})").collect()
    return [row["item"] for row in top]


def exact(table: DataFrame) -> list[str]:
    count = functions.sum("value") if "value" in table.columns else functions.count("*")
    top = table.groupBy("key").agg(count.alias("count")).orderBy(functions.desc("count")).limit(TOP)
    return [row["key"] for row in top.collect()]


def shuffled(session: SparkSession) -> int:
    """The bytes written to shuffles so far, after compression. PySpark has no call for it."""
    context = session.sparkContext._jsc.sc()
    context.listenerBus().waitUntilEmpty()
    executors = context.statusStore().executorList(True)
    return sum(executors.apply(at).totalShuffleWrite() for at in range(executors.size()))


def compare(session: SparkSession, stream: Stream) -> list[str]:
    ways: dict[str, Callable[[DataFrame], Any]] = {
        "ours": sketched,
        "approximate": approximate,
        "exact": exact,
    }
    columns = {"key": stream.column}
    if stream.values is not None:
        columns["value"] = stream.values
        del ways["approximate"]  # It takes no values.
    nbytes, marks = {}, [shuffled(session)]

    def check(name: str, top: Any) -> None:
        marks.append(shuffled(session))
        nbytes[name] = marks[-1] - marks[-2]
        check_top(stream, name, top)

    with tempfile.TemporaryDirectory() as folder:
        for part in range(FILES):
            pq.write_table(
                pa.table(columns).slice(part * ROWS // FILES, ROWS // FILES), f"{folder}/{part}.parquet"
            )
        table = session.read.parquet(folder)
        partitions = table.rdd.getNumPartitions()
        seconds = race({name: partial(way, table) for name, way in ways.items()}, check, repeats=3)
    cells = (
        f"{seconds[name]:.1f} s, {nbytes[name] / 1e6:,.1f} MB" if name in ways else ""
        for name in ("ours", "approximate", "exact")
    )
    return [stream.title, str(partitions), *cells]


def streams() -> Iterator[Stream]:
    yield (long_tailed := zipf(1.1, ROWS))
    yield replace(long_tailed.with_deletes(), title="The same, with 30% deletes")
    yield replace(zipf(0.8, ROWS, 10 * DISTINCT), title="Zipf 0.8 over 10M keys")


def state_costs(kind: type[CCSketch | MaxSketch]) -> list[str]:
    stream, (ours, theirs) = zipf(1.1), (kind(), kind())
    ours.update(stream.column[: stream.size // 2])
    theirs.update(stream.column[stream.size // 2 :])
    state = theirs.to_bytes()

    def check(name: str, result: Any) -> None:
        if not (result == state if name == "save" else result.updates == stream.size):
            raise AssertionError(f"a state did not {name}")

    seconds = race({"save": theirs.to_bytes, "merge": lambda: from_bytes(state).merge(ours)}, check)
    sizes = (f"{len(data) / 1e3:,.0f}" for data in (state, zlib.compress(state)))
    return [f"`{kind.kind}`", *sizes, *(f"{taken * 1e3:.1f}" for taken in seconds.values())]


def main() -> None:
    header = ["Sketch", "State, KB", "Deflated, KB", "Save, ms", "Open and merge, ms"]
    print_table("Default states after 2M updates", header, map(state_costs, (CCSketch, MaxSketch)))
    header = ["Stream", "Partitions", "`aggregate`", "`approx_top_k`", "Exact `groupBy`"]
    with local_cluster(4096) as session:
        print_table("Spark: time and bytes shuffled", header, (compare(session, each) for each in streams()))
