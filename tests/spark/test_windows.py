import time
from datetime import UTC, datetime, timedelta

import numpy as np
import pyarrow as pa
import pytest

import sketch
from sketch import InputError, LimitError
from sketch.client import Client
from tests.spark.tables import SMALL, Stream, updates

pytestmark = pytest.mark.spark

SPRING = datetime(2025, 3, 9, 6, 55, tzinfo=UTC)  # New York's clocks go forward five minutes later.
HOUR = {"window": "1h", "step": "1m", "clock": "event", "groups": 3}


@pytest.fixture
def client(http):
    with Client(http.url) as client:
        yield client


@pytest.fixture
def new_york(spark):
    spark.conf.set("spark.sql.session.timeZone", "America/New_York")
    yield spark
    spark.conf.unset("spark.sql.session.timeZone")


def sink_of(client, **options):
    return sketch.spark.ServiceSink(client, "s", **{"key": "host", "producer": "job"} | options)


def steps_of(client):
    return [(step.start, step.updates) for step in client.timeline("s").steps if step.updates]


@pytest.mark.parametrize("kind", ["cc", "max"])
def test_a_replayed_batch_counts_once_in_every_step_and_group(new_york, tmp_path, client, kind):
    local, written = sketch.create(kind=kind, **HOUR), []
    stream = Stream(new_york, tmp_path, "host string, bytes long, region long, at timestamp")
    for seed in range(3):
        seconds = int(SPRING.timestamp()) + np.random.default_rng(seed).integers(0, 600, 3000)
        times = pa.array(seconds * 10**6, pa.timestamp("us", "UTC"))
        stream.append(table := updates(3000, seed, deletes=kind == "cc").append_column("at", times))
        local.update(table["host"], table["bytes"], times=times, groups=table["region"])

    def write_and_crash_once(batch, number):
        sink_of(client, value="bytes", time="at", group="region", producer=None)(batch.repartition(3), number)
        written.append(number)
        if written == [0, 1]:
            raise OSError("lost before Spark could commit")

    client.create("s", kind=kind, **HOUR)
    with pytest.raises(Exception, match="lost before"):
        stream.drain(write_and_crash_once)
    stream.drain(write_and_crash_once)
    assert (written, client.describe("s").updates) == ([0, 1, 1, 2], 9000)
    for step in local.timeline().steps:
        for region in range(3):
            part = {"start": step.start, "end": step.end, "group": region}
            assert client.describe("s", **part).digest == local.select(**part).digest


def test_a_time_with_no_zone_is_utc_unless_it_is_cast(new_york, client):
    df = new_york.sql("select 'a' host, '2025-03-09 06:55:00' text")
    local = df.text.cast("timestamp_ntz")
    client.create("s", window="1h", clock="event")
    for number, column in enumerate(["text", local, df.text.cast("timestamp"), local.cast("timestamp")]):
        sink_of(client, time=column)(df, number)
    assert steps_of(client) == [(SPRING, 2), (SPRING + timedelta(hours=4), 2)]


def test_late_rows_are_counted_wherever_they_are_left_out(spark, client, caplog):
    def batch(*minutes):
        rows = [("a", int(SPRING.timestamp()) + 60 * minute) for minute in minutes]
        return spark.createDataFrame(rows, "host string, at long").repartition(2)

    client.create("s", window="2m", step="1m", clock="event", **SMALL)
    sink = sink_of(client, time="at")
    sink(batch(*range(10)), 0)
    assert sink.late == 8
    for _ in range(2):
        sink(batch(0, 9, 9), 1)
    sink(batch(), 2)
    assert (sink.late, [count for _, count in steps_of(client)]) == (9, [1, 3])
    assert "8 rows of batch 0 were too old" in caplog.text


def test_on_a_wall_clock_a_row_with_no_time_counts_now(spark, client):
    client.create("s", window="1h")
    rows = [("null", None), ("old", time.time() - 7200), ("earlier", time.time() - 1800)]
    df, sink = spark.createDataFrame(rows, "host string, at double"), sink_of(client, time="at")
    sink(df, 0)
    sink(df.where("host = 'old'"), 1)
    sink_of(client)(df.where("host = 'null'"), 2)
    assert [(it.key, it.estimate) for it in client.heavy_hitters("s", last="10m").items] == [("null", 2)]
    assert (sink.late, client.describe("s").total) == (2, 3)


def test_a_batch_with_no_times_is_still_a_replay_in_a_later_step(spark, client, monkeypatch):
    client.create("s", window="1h")
    df, sink, now = spark.sql("select 'a' host"), sink_of(client), client._now()
    for minutes in (-10, 0):
        monkeypatch.setattr(client, "_now", lambda minutes=minutes: now + timedelta(minutes=minutes))
        sink(df, 0)
    assert [client.describe("s", last=last).total for last in ("5m", "20m")] == [0, 1]


def test_a_batch_is_still_a_replay_once_some_of_its_rows_have_expired(spark, client, monkeypatch):
    client.create("s", window="1h", groups=2)
    now, sink = time.time(), sink_of(client, time="at", group="host")
    df = spark.createDataFrame([("old", now - 3000), ("new", now)], "host string, at double")
    sink(df, 0)
    monkeypatch.setattr("sketch.partitioned.clock.machine_time", lambda: int((now + 1200) * 10**6))
    sink(df, 0)
    for other in (df.replace("new", "other"), df.where("host = 'new'")):
        with pytest.raises(InputError, match="its own producer="):
            sink(other, 0)
    assert client.describe("s").total == 2


def test_a_sketch_that_is_made_again_takes_other_rows_under_the_same_number(spark, client):
    for host in "ab":
        client.create("s", window="1h")
        sink_of(client)(spark.sql(f"select '{host}' host"), 0)
        assert [it.key for it in client.heavy_hitters("s").items] == [host]
        client.delete("s")


def test_several_columns_are_one_group_and_other_groups_are_not_a_replay(spark, client):
    client.create("s", groups=5)
    df = spark.createDataFrame([("a", "DE", 1, 1e-7)], "host string, country string, shop int, bytes double")
    sink = sink_of(client, value="bytes", group=["country", "shop"])
    with pytest.warns(UserWarning, match="rounded"):
        sink(df, 0)
    with pytest.warns(UserWarning, match="rounded"), pytest.raises(InputError, match="its own producer="):
        sink(df.replace("DE", "FR"), 0)
    assert [it.group for it in client.groups("s").items] == ["DE,1"]


@pytest.mark.parametrize(
    ("rows", "options", "error", "words"),
    [
        ([(None, "x")], {}, InputError, "time is missing"),
        ([("2025-03-09", None)], {}, InputError, "group is missing"),
        ([("9999-01-01", "x")], {}, InputError, "ahead"),
        ([("2025-03-09", group) for group in "wxyz"], {}, LimitError, "groups"),
        ([], {"time": None}, InputError, "needs a time"),
        ([], {"group": None}, InputError, "needs a group"),
    ],
)
def test_a_batch_with_a_row_that_is_refused_writes_nothing(spark, client, rows, options, error, words):
    client.create("s", **HOUR)
    df = spark.createDataFrame([("2025-03-09", "x"), *rows], "at string, host string")
    df = df.selectExpr("'a' host", "at", "host region")
    with pytest.raises(error, match=words):
        sink_of(client, **{"time": "at", "group": "region"} | options)(df, 0)
    assert (client.describe("s").updates, client.sequence("s", "job")) == (0, None)


def test_aggregate_sends_a_partitioned_sketch_to_the_sink(spark):
    with pytest.raises(InputError, match="ServiceSink"):
        sketch.spark.aggregate(spark.sql("select 'a' host"), sketch.create(groups=2), key="host")


def test_an_ordinary_sketch_takes_no_time_or_group(spark, client):
    client.create("s")
    for option in ("time", "group"):
        with pytest.raises(InputError, match=f"takes no {option}"):
            sink_of(client, **{option: "host"})(spark.sql("select 'a' host"), 0)
