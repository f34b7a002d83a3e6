"""What becomes of a table's rows, in the snapshot and in the log."""

import os
import pty
import shlex
import signal
import threading
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import psycopg
import pytest

from sketch.client import Client
from tests.app.calls import create, describe, until
from tests.postgres.shop import AMOUNTS

pytestmark = pytest.mark.postgres

AWKWARD = ["\ufeffmark", "", " ", "a,b", 'say "x"', "two\nlines\r", "\\.", "\\N", "NULL", "-", "é🙂", "%s"]
TWO_HOURS = f"{AMOUNTS} --time at --window 2h --step 1h --clock event"
HOUR = "timestamptz '2024-01-01 00:00Z' + n * interval '1 hour'"


def test_inserts_updates_deletes_and_rollbacks_arrive_as_they_commit(shop):
    shop.order(ada=5, bo=2)
    with shop.following() as follower:
        until(lambda: shop.top() == {"ada": 5, "bo": 2})
        shop.sql("BEGIN; DELETE FROM orders; ROLLBACK")
        shop.order(cy=Decimal("0.25"))
        shop.sql("UPDATE orders SET customer = 'di', amount = 7 WHERE customer = 'ada'")
        shop.sql("DELETE FROM orders WHERE customer = 'bo'")
        until(lambda: shop.top() == {"di": 7, "cy": Decimal("0.25")})
        follower.interrupt(signal.SIGTERM)
    assert "Loaded 2 rows" in follower.said
    assert "The lag is" in follower.said
    assert "--drop" in follower.said


def test_a_later_run_brings_only_what_has_changed(shop):
    shop.order(ada=5)
    shop.catch_up()
    shop.order(ada=1)
    shop.sql("UPDATE orders SET note = 'no followed column changes'")
    assert "Loading" not in shop.catch_up()
    shop.catch_up()
    assert (shop.top(), describe(shop.http, "top")["updates"]) == ({"ada": 6}, 2)


def test_any_text_is_one_key_in_the_snapshot_and_in_the_log(shop):
    shop.order(**dict.fromkeys(AWKWARD, 1))
    shop.catch_up()
    shop.order(**dict.fromkeys(AWKWARD, 2))
    shop.catch_up()
    assert shop.top() == dict.fromkeys(AWKWARD, 3)


@pytest.mark.parametrize(
    ("kind", "cell", "key"),
    [
        ("boolean", "yes", "true"),
        ("flag", "no", "false"),
        ("boolean[]", "{yes}", "{t}"),
        ("char(5)", "ab", "ab"),
        ("bigint", "-007", "-7"),
        ("float8", "0.1000000000000001", "0.1000000000000001"),
        ("date", "March 1, 2025", "2025-03-01"),
        ("timestamptz", "2025-03-01T12:00+01", "2025-03-01 11:00:00+00"),
        ("uuid", "A0EEBC999C0B4EF8BB6D6BB9BD380A11", "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"),
        ("inet", "192.0.2.7", "192.0.2.7"),
        ("bytea", "ab", "\\x6162"),
    ],
)
def test_a_key_has_one_spelling_whatever_the_sessions_settings(shop, monkeypatch, kind, cell, key):
    shop.sql(f"CREATE DOMAIN flag AS boolean; ALTER TABLE orders ADD k {kind}")
    shop.sql(insert := f"INSERT INTO orders (k) VALUES ('{cell}')")
    shop.catch_up("--table orders --key k")
    shop.sql(insert)
    settings = "DateStyle=German", "TimeZone=Asia/Tokyo", "extra_float_digits=-3", "bytea_output=escape"
    monkeypatch.setenv("PGOPTIONS", " ".join(f"-c {it}" for it in settings))
    shop.catch_up("--table orders --key k")
    assert shop.top() == {key: 2}


def test_rows_that_cannot_count_are_skipped_both_ways_and_reported(shop):
    rows = "(NULL, 1), ('ada', NULL), ('ada', 'NaN'), ('ada', 2.0000005), ('bo', 1e-9), ('cy', 1)"
    shop.sql(f"INSERT INTO orders (customer, amount) VALUES {rows}")
    said = shop.catch_up()
    for reason in "the key is null", "the value is null", "the value is not a number":
        assert f"1 row was skipped: {reason}" in said
    assert "2 values were rounded to six decimals, 1 of them to 0" in said
    shop.sql("UPDATE orders SET customer = 'di' WHERE customer IS NULL")
    shop.sql("DELETE FROM orders WHERE customer IN ('ada', 'bo')")
    assert "1 row was skipped: the key is null" in shop.catch_up()
    assert shop.top() == {"cy": 1, "di": 1}
    assert shop.is_mirrored()


def test_a_long_key_that_an_update_leaves_alone_is_still_known(shop):
    shop.order(**{os.urandom(20_000).hex(): 5})
    assert "1 row was shortened" in shop.catch_up()
    ((key, _),) = shop.top().items()
    shop.sql("UPDATE orders SET amount = 7")
    shop.catch_up()
    assert shop.top() == {key: 7}


def test_a_default_that_was_added_later_is_taken_out_with_its_row(shop):
    shop.order(ada=1, bo=1)
    shop.sql("ALTER TABLE orders ADD land text DEFAULT 'DE'")
    shop.catch_up("--table orders --key land")
    shop.sql("DELETE FROM orders WHERE customer = 'ada'")
    shop.catch_up("--table orders --key land")
    assert shop.top() == {"DE": 1}


def test_a_table_with_a_generated_column_can_still_be_updated(shop):
    shop.sql("ALTER TABLE orders ADD tax numeric GENERATED ALWAYS AS (amount / 5) STORED")
    shop.order(ada=5)
    shop.catch_up()
    shop.sql("UPDATE orders SET amount = 7")
    shop.catch_up()
    assert shop.top() == {"ada": 7}
    if int(shop.sql("SHOW server_version_num")[0][0]) >= 180_000:
        shop.sql("ALTER TABLE orders ADD half numeric GENERATED ALWAYS AS (amount / 2) VIRTUAL")
        assert "virtual" in shop.catch_up(code=1)


def test_starting_over_can_make_room_for_more_groups(shop):
    shop.order(ada=1, bo=2, cy=3)
    assert "--start-over" in shop.catch_up(f"{AMOUNTS} --group customer --groups 2", 1)
    shop.catch_up(f"{AMOUNTS} --group customer --groups 3 --start-over")
    shop.order(cy=1)
    shop.catch_up(f"{AMOUNTS} --group customer --groups 3")
    assert shop.top(group="cy") == {"cy": 4}


def test_times_as_text_need_their_format(shop):
    shop.sql("INSERT INTO orders (customer, amount, note) VALUES ('ada', 1, '2025-03-01T12:00:00Z')")
    options = f"{AMOUNTS} --time note --window 1d --clock event"
    assert "--time-format, such as year-first" in shop.catch_up(options, 1)
    shop.catch_up(f"{options} --time-format year-first")
    assert shop.top(**{"from": "2025-03-01T12:00:00Z"}) == {"ada": 1}


def test_truncate_clears_the_sketch_of_what_came_before_it(shop):
    shop.order(ada=5)
    shop.catch_up()
    shop.order(bo=1)
    shop.sql(
        "INSERT INTO orders VALUES (8, 'cy', 1); TRUNCATE orders; INSERT INTO orders VALUES (9, 'di', 3)"
    )
    shop.catch_up()
    assert shop.top() == {"di": 3}
    shop.sql("TRUNCATE orders")
    shop.catch_up()
    assert (shop.top(), describe(shop.http, "top")["updates"]) == ({}, 0)


def test_rows_that_later_rows_push_out_of_the_window_are_reported(shop, monkeypatch):
    monkeypatch.setattr("app.follow.snapshot._RUN_BYTES", 1)
    shop.sql("ALTER TABLE orders ADD at timestamptz")
    shop.sql(
        f"INSERT INTO orders (customer, amount, at) SELECT 'ada', 1, {HOUR} FROM generate_series(1, 5) n"
    )
    assert "3 rows were too old" in shop.catch_up(TWO_HOURS)
    assert shop.top() == {"ada": 2}


@pytest.mark.parametrize(("hours", "lost"), [("1, 4", 4), ("11, 14", 2)])
def test_so_are_those_of_a_large_transaction_that_the_window_does_not_keep(shop, monkeypatch, hours, lost):
    monkeypatch.setattr("app.follow.follower._WRITE_BYTES", 1)
    shop.sql("ALTER TABLE orders ADD at timestamptz")
    insert = f"INSERT INTO orders (customer, amount, at) SELECT 'ada', 1, {HOUR} FROM generate_series"
    shop.sql(f"{insert}(8, 9) n")
    assert "too old" not in shop.catch_up(TWO_HOURS)
    shop.sql(f"{insert}({hours}) n")
    assert f"{lost} rows were too old" in shop.catch_up(TWO_HOURS)
    assert shop.top() == {"ada": 2}


def test_several_columns_a_group_and_a_time_work_as_for_files(shop):
    shop.sql("ALTER TABLE orders ADD at timestamptz, ADD land text, ADD refund int")
    now = datetime.now(UTC)
    insert = "INSERT INTO orders (customer, note, amount, refund, land, at) VALUES (%s, %s, %s, %s, %s, %s)"
    shop.sql(insert, "ada", "a,b", 5, 1, "DE", now - timedelta(hours=3))
    shop.sql(insert, "old", "x", 5, None, "DE", now - timedelta(days=3))
    options = f"{AMOUNTS} --key note --less refund --group land --time at --window 1d --step 1h --groups 5"
    assert "1 row was too old" in shop.catch_up(options)
    shop.sql(insert, "bo", "x", 2, None, "DE", now)
    shop.sql(insert, "never", "x", 2, None, "DE", "infinity")
    shop.catch_up(options)
    assert shop.top(group="DE") == {'ada,"a,b"': 4, "bo,x": 2}
    assert shop.top(last="2h") == {"bo,x": 2}
    shop.sql(
        "UPDATE orders SET land = 'FR', at = now() WHERE customer = 'ada'; DELETE FROM orders WHERE id > 1"
    )
    shop.catch_up(options)
    assert (shop.top(group="DE"), shop.top(group="FR", last="2h")) == ({}, {'ada,"a,b"': 4})


def test_a_time_that_the_clocks_showed_twice_is_taken_out_of_the_step_that_it_went_into(shop):
    shop.sql("ALTER TABLE orders ADD at timestamp")
    for customer, at in ("ada", "02:50"), ("bo", "02:10"):
        shop.sql(f"INSERT INTO orders (customer, amount, at) VALUES ('{customer}', 1, '2025-10-26 {at}')")
    options = f"{AMOUNTS} --time at --timezone Europe/Paris --window 1d --step 1h --clock event"
    assert "showed this time twice" in shop.catch_up(options)
    shop.sql("DELETE FROM orders WHERE customer = 'bo'")
    shop.catch_up(options)
    with Client(shop.url) as client:
        assert [(it.start.hour, it.total) for it in client.timeline("top").steps if it.total] == [(0, 1)]


def test_a_sketch_that_was_planned_beforehand_keeps_its_parameters(shop):
    create(shop.http, "top", tracked_keys=64, seed=5)
    shop.order(ada=5)
    shop.catch_up()
    assert (shop.top(), describe(shop.http, "top")["parameters"]["seed"]) == ({"ada": 5}, "5")


@pytest.mark.parametrize(
    "given", ['Our Shop.x"; DROP TABLE orders; --%s', '"Our Shop"."x""; DROP TABLE orders; --%s"']
)
def test_names_are_quoted(shop, given):
    table, column = '"Our Shop"."x""; DROP TABLE orders; --%s"', '"Who?{0} ""%"'
    shop.sql(f'CREATE SCHEMA "Our Shop"; CREATE TABLE {table} ({column} text)')
    shop.sql(f"ALTER TABLE {table} REPLICA IDENTITY FULL")
    for count in 1, 2:
        shop.sql(f"INSERT INTO {table} VALUES ('ada')")
        shop.catch_up(shlex.join(["--table", given, "--key", 'Who?{0} "%']))
        assert shop.top() == {"ada": count}
    assert shop.sql("SELECT count(*) FROM orders") == [(0,)]


def test_the_partitions_of_a_table_are_followed_as_one(shop):
    shop.sql("""
        CREATE TABLE sales (land text, customer text) PARTITION BY LIST (land);
        CREATE TABLE de PARTITION OF sales FOR VALUES IN ('DE');
        CREATE TABLE fr (customer text, land text);
        ALTER TABLE sales ATTACH PARTITION fr FOR VALUES IN ('FR');
        ALTER TABLE de REPLICA IDENTITY FULL;
        INSERT INTO sales VALUES ('DE', 'ada'), ('FR', 'bo')""")
    options = "--table sales --key customer --key land"
    assert "ALTER TABLE public.fr REPLICA IDENTITY FULL;" in shop.catch_up(options, 1)
    shop.sql("ALTER TABLE fr REPLICA IDENTITY FULL")
    shop.catch_up(options)
    shop.sql("UPDATE sales SET land = 'FR'")
    shop.catch_up(options)
    assert shop.top() == {"ada,FR": 1, "bo,FR": 1}
    shop.sql("TRUNCATE sales; INSERT INTO sales VALUES ('DE', 'cy'), ('FR', 'di')")
    shop.catch_up(options)
    assert shop.top() == {"cy,DE": 1, "di,FR": 1}
    with pytest.raises(psycopg.errors.ObjectNotInPrerequisiteState):
        shop.sql("ALTER TABLE fr SET UNLOGGED")
    shop.sql("TRUNCATE fr")
    assert "a part of the table was truncated" in shop.catch_up(options, 1)
    shop.catch_up(f"{options} --start-over")
    shop.sql(
        "CREATE TABLE others PARTITION OF sales DEFAULT; INSERT INTO sales VALUES ('IT'); DELETE FROM others"
    )
    assert "--start-over" in shop.catch_up(options, 1)
    shop.sql("DROP TABLE others, de")
    assert "--start-over" in shop.catch_up(options, 1)


def test_no_query_sees_half_of_a_transaction(shop):
    """Each transaction moves amounts between customers, so the total is the same between any two."""
    shop.sql("INSERT INTO orders (customer, amount) SELECT n % 50, 10 FROM generate_series(1, 30000) n")
    shop.catch_up()

    def move():
        with psycopg.connect(shop.address) as session:
            for turn in range(300):
                half = 15_000 if turn % 100 == 50 else 3
                session.execute(f"UPDATE orders SET amount = amount + 1 WHERE id <= {half}")
                session.execute(f"UPDATE orders SET amount = amount - 1 WHERE id > {30_000 - half}")
                session.commit()
        shop.order(last=0)

    seen, updates = set(), 30_000 + 4 * (3 * 15_000 + 297 * 3) + 1

    def has_all():
        description = describe(shop.http, "top")
        seen.add((description["total"], description["updates"]))
        return description["updates"] == updates

    with shop.following() as follower:
        until(lambda: "Following" in follower.said)
        (writer := threading.Thread(target=move)).start()
        until(has_all)
        writer.join()
    assert {total for total, _ in seen} == {300_000}
    assert len(seen) > 3
    assert shop.is_mirrored()


def test_a_terminal_shows_the_loading_and_then_the_lag(shop, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    shop.sql("INSERT INTO orders (customer, amount) SELECT n, 1 FROM generate_series(1, 400000) n")
    shop.sql("ANALYZE orders")
    screen, terminal = pty.openpty()
    with shop.following(terminal=terminal), open(screen, "rb", 0) as shown:
        os.close(terminal)
        text = b""
        while b"The lag is" not in text:
            text += shown.read(2**16)
    assert "━".encode() in text
    assert b"rows read, of about 400,000." in text
