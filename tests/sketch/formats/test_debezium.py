import base64
import gzip
import io
import json
import random
from collections import Counter

import pytest

from sketch.formats.detect import read_file
from sketch.formats.options import Options
from sketch.formats.source import Source
from tests.sketch.formats import timing
from tests.sketch.formats.reading import net, read, refusal

CHOSEN = {"key": "name", "value": "qty"}
FULL = "REPLICA IDENTITY FULL"
TOASTED = "__debezium_unavailable_value"
DECIMAL = {"type": "bytes", "name": "org.apache.kafka.connect.data.Decimal", "parameters": {"scale": "2"}}


def row(name="a", qty=5, number=1, **others):
    return {"id": number, "name": name, "qty": qty, **others}


def event(op, before=None, after=None, table="orders", **source):
    origin = {"db": "shop", "schema": "public", "table": table, "ts_ms": 1769851800000, **source}
    return {"before": before, "after": after, "source": origin, "op": op, "ts_ms": 1769851800500}


def created(*arguments, **others):
    return event("c", after=row(*arguments, **others))


def enveloped(payload, **types):
    columns = [{"field": name, **it} for name, it in types.items()]
    rows = [{"type": "struct", "field": name, "fields": columns} for name in ("before", "after")]
    return {"schema": payload and {"type": "struct", "fields": rows}, "payload": payload}


def lines(*events):
    return "".join(f"{json.dumps(it)}\n" for it in events)


def counts(*events, **options):
    return net(lines(*events), "-", **CHOSEN | options)


def refused(*events, **options):
    return refusal(lines(*events), "-", **CHOSEN | options)


def in_base64(unscaled):
    return base64.b64encode(unscaled.to_bytes(unscaled.bit_length() // 8 + 1, signed=True)).decode()


def history():
    """Random changes of a table that has nulls and zeros, and its totals at the end."""
    draw, table, events = random.Random(1), {}, []
    for step in range(300):
        number = step if step < 10 else draw.randrange(30)
        old = table.pop(number, None)
        if old and draw.random() < 0.4:
            events += [event("d", old), None]
            continue
        new = table[number] = row(draw.choice([*"abc", 'é,"', None]), draw.randrange(-1, 9), number)
        events.append(event("u" if old else "r" if step < 10 else "c", old, new))
    totals = Counter()
    for it in table.values():
        totals[it["name"]] += it["qty"]
    return events, {name: str(total) for name, total in totals.items() if name and total}


LAYOUTS = {
    "lines": lambda events: lines(*events),
    "blank tombstones": lambda events: lines(*events).replace("\nnull\n", "\n\n"),
    "tombstones first": lambda events: lines(*[None] * 150, *events),
    "array, tombstones first": lambda events: json.dumps([None, None, *events]),
    "pretty array, tombstone first": lambda events: json.dumps([None, *events], indent=1),
    "envelopes": lambda events: lines(*map(enveloped, events)),
    "array": json.dumps,
    "pretty": lambda events: "".join(f"{json.dumps(it, indent=2)}\n" for it in events),
    "gzip": lambda events: gzip.compress(lines(*events).encode()),
    "utf-16": lambda events: lines(*events).encode("utf-16"),
}


@pytest.mark.parametrize("block", [None, 4096])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_tables_events_add_up_to_the_table(layout, block):
    events, totals = history()
    found, warnings = net(LAYOUTS[layout](events), "-", block, **CHOSEN, empty="skip")
    assert found == totals
    assert all("tombstone" in it or "the key is" in it for it in warnings), warnings


def test_a_live_pipe_gives_each_event_before_the_next_comes():
    events = [{"ts_ms": 1}, created(), event("u", row(), row("b")), None]
    waiting = [lines(it).encode() for it in events]

    class Pipe(io.RawIOBase):
        def readinto(self, buffer):
            line = waiting.pop(0) if waiting else b""
            buffer[: len(line)] = line
            return len(line)

    source = Source(Pipe(), Options.parse(CHOSEN.items()), would_wait=lambda: True)
    seen = [(len(waiting), it.keys.to_pylist()) for it in read_file(source, "-") if it.size]
    assert seen == [(2, ["a"]), (1, ["a", "b"])]


def test_records_that_change_no_row_are_reported():
    others = {
        "heartbeat": {"ts_ms": 1},
        "transaction": {"status": "END", "id": "571:5", "event_count": 2, "data_collections": [{"a": 1}]},
        "message": {"op": "m", "source": {"table": ""}, "message": {"prefix": "p", "content": "YQ=="}},
        "change of schema": {"source": {}, "ddl": "ALTER TABLE t", "tableChanges": [{"name": "x"}]},
        "tombstone": None,
    }
    for wrap in dict, enveloped:
        totals, warnings = counts(*(wrap(it) if it else it for it in [*others.values(), created()]))
        assert totals == {"a": "5"}
        assert [word in it for word, it in zip(others, warnings, strict=True)] == [True] * 5


@pytest.mark.parametrize("stray", ['{"name": "a"}', '{"op": "c", "after', '{"op": "c", "after": 1}', "[]"])
def test_any_other_record_is_a_bad_row(stray):
    text = lines(created()) + stray + "\n" + lines(created())
    assert refusal(text, "-", **CHOSEN).line == 2
    assert net(text, "-", **CHOSEN, bad_rows="skip")[0] == {"a": "10"}


def test_a_remark_above_the_events_and_a_nan_spoil_nothing_else():
    text = "Consuming orders\n" + lines(created(weight=float("nan")), event("u", row(), row(qty=2)))
    assert refusal(text, "a.ndjson", **CHOSEN).line == 1
    assert net(text, "a.ndjson", **CHOSEN, bad_rows="skip")[0] == {"a": "2"}


def test_keys_that_are_fields_of_the_events_count_the_events():
    events = [created(), event("u", row(), row("b"))]
    for key, totals in ("op", {"c": "1", "u": "1"}), ("after.name", {"a": "1", "b": "1"}):
        found, warnings = net(lines(*events), "-", key=key)
        assert (found, "?format=debezium" in warnings[0]) == (totals, True)
    assert net(lines(*events), "-", key="op", format="ndjson") == ({"c": "1", "u": "1"}, [])
    assert net(lines(created(source="web")), "-", key="source") == ({"web": "1"}, [])
    assert net(lines(created(op="x")), "-", key="op", format="debezium") == ({"x": "1"}, [])
    assert read('{"op": "c", "source": "web", "key": "a"}', "-", key="op")[1]["format"] == "ndjson"


def test_a_misspelt_column_is_refused_with_those_of_the_table():
    error = refused(created(), event("d", row()), value="qyt")
    assert (error.option, error.choices) == ("value", ["id", "name", "qty"])
    assert refusal(lines(created()), "-").choices == ["id", "name", "qty"]


def test_the_option_op_is_idle():
    totals, (warning,) = counts(created(), op="op")
    assert (totals, "had no effect" in warning) == ({"a": "5"}, True)


@pytest.mark.parametrize(
    "change",
    [
        event("u", None, row(qty=2)),
        event("u", {"id": 1}, row(qty=2)),
        event("d"),
        event("d", {"id": 1}),
        event("d", row(None, None)),
        event("d", row("", 0)),
        event("d", row("", 0, line=2)),
        event("d", row(TOASTED)),
        enveloped(event("d", row("new", 1)), name={"default": "new"}, qty={"default": 1}),
        enveloped(event("d", row("", "AA==")), qty=DECIMAL),
    ],
)
@pytest.mark.parametrize("earlier", [[], [created()]])
def test_a_change_without_the_old_values_is_refused_whatever_is_skipped(change, earlier):
    error = refused(*earlier, change, format="debezium", bad_rows="skip", empty="skip")
    assert (error.line, FULL in str(error)) == (len(earlier) + 1, True)


def test_a_primary_key_is_enough_to_count_rows_by_it():
    assert net(lines(created(), created(number=2), event("d", {"id": 1})), "-", key="id") == ({"2": "1"}, [])


def test_a_row_that_really_is_blank_goes_as_it_came():
    insert, delete = created(None, 0), event("d", row(None, 0))
    assert refused(insert, delete).option == "empty"
    assert read(lines(insert, delete), "-", key="name", empty="keep")[0] == [("", "1"), ("", "-1")]
    assert refused(delete, empty="keep").option == "replica_identity"
    assert read(lines(delete), "-", key="name", empty="keep", replica_identity="full")[0] == [("", "-1")]


def test_a_blank_among_other_values_is_doubted_until_its_column_has_had_a_value():
    doubtful = event("d", row(qty=0))
    assert FULL in counts(doubtful)[1][0]
    assert counts(event("d", row()), doubtful) == ({"a": "-5"}, [])


@pytest.mark.parametrize("blank", [row(None, None, line=2), row("", 0, line=2)])
def test_whole_old_rows_do_not_vouch_for_a_later_one_that_is_mostly_blank(blank):
    events = [event("d", row(line=1)), event("d", blank)]
    assert FULL in counts(*events, empty="skip")[1][0]
    assert FULL not in str(counts(*events, empty="skip", replica_identity="full"))


def test_one_tables_whole_old_rows_do_not_vouch_for_anothers():
    whole = event("d", row(line=1))
    assert FULL in counts(whole, event("d", row(qty=0, line=1), table="orders_2"), table="orders*")[1][0]
    bare = event("d", row("", 0, line=1), table="orders_2")
    assert refused(whole, bare, table="orders*").option == "replica_identity"


def test_an_array_that_starts_with_a_tombstone_is_never_taken_for_lines():
    assert refusal(json.dumps([None, created()]), "-").choices == ["id", "name", "qty"]
    assert refusal('[null, {"key": "a"}]', "-").row == 0
    assert read("[null, 1]\n", "-")[0] == [("[null, 1]", "1")]


def test_an_unchanged_toasted_value_is_taken_from_the_old_row():
    old = row("long", tags=["x", "y"])
    events = [event("c", after=old), event("u", old, row(TOASTED, 7, tags=[TOASTED]))]
    assert counts(*events, key=["name", "tags.1"]) == ({"long,y": "7"}, [])
    assert FULL in str(refused(created(TOASTED)))
    assert counts(created(f"see {TOASTED}", note=TOASTED))[0] == {f"see {TOASTED}": "5"}


@pytest.mark.parametrize("truncate", [{"op": "t", "source": {"table": "orders"}}, {"op": "t"}])
def test_a_truncate_is_never_passed_over(truncate):
    events = [event("c", after=row(), db=None, schema=None), truncate, created("b")]
    error = refused(*events, bad_rows="skip", empty="skip")
    assert (error.line, "what follows the last truncate" in str(error)) == (2, True)
    assert counts(*events[error.line :]) == ({"b": "5"}, [])


def test_tables_are_mixed_only_on_request():
    events = [created(), event("c", after=row(qty=1), table="orders_old")]
    error = refused(*events, bad_rows="skip")
    assert (error.option, error.choices) == ("table", ["shop.public.orders", "shop.public.orders_old"])
    assert counts(*events, table=error.choices[1])[0] == {"a": "1"}
    totals, (warning,) = counts(*events, event("t", table="other"), table="orders")
    assert (totals, "2 rows were skipped (lines 2, 3)" in warning) == ({"a": "5"}, True)
    assert counts(*events, table="orders*") == ({"a": "6"}, [])
    assert refused(created(), event("c", after=row(), schema="test"), table="orders").option == "table"


def test_a_snapshot_that_may_repeat_rows_is_reported():
    for events in [created(), event("r", after=row())], [event("r", after=row(), snapshot="incremental")]:
        assert "counted twice" in counts(*events)[1][0]


@pytest.mark.parametrize(
    ("spell", "kind"),
    [
        (in_base64, DECIMAL),
        (lambda it: it / 100, DECIMAL),
        (lambda it: {"scale": 2, "value": in_base64(it)}, None),
        (lambda it: it / 100, None),
        (lambda it: str(it / 100), None),
        (lambda it: str(it / 100), {"type": "string"}),
    ],
)
def test_decimals_are_read_in_each_encoding(spell, kind):
    rows = [row(name, spell(cents)) for name, cents in zip("abc", [1250, -129, 10**12 + 1], strict=True)]
    events = [*(event("c", after=it) for it in rows), event("u", rows[0], row("a", spell(128)))]
    found = counts(*(enveloped(it, qty=kind) if kind else it for it in events))
    assert found == ({"a": "1.28", "b": "-1.29", "c": "10000000000.01"}, [])


def test_each_event_is_read_by_its_own_schema():
    kinds = [DECIMAL, DECIMAL | {"parameters": {"scale": "0"}}, {"type": "string"}]
    events = [enveloped(created(name, "1234"), qty=kind) for name, kind in zip("abc", kinds, strict=True)]
    assert counts(*events)[0] == {"a": "-26588.24", "b": "-2658824", "c": "1234"}
    assert net(lines(enveloped(created(qty="BOI="), qty=DECIMAL)), "-", key="qty")[0] == {"12.5": "1"}
    assert refused(enveloped(created(qty="B?"), qty=DECIMAL)).option == "bad_rows"


def test_base64_with_no_schema_is_never_guessed_at():
    for options in {}, {"bad_rows": "skip"}, {"decimal": "point"}:
        assert "decimal.handling.mode=string" in str(refused(created(qty="BOI="), **options))
    error = refused(created(qty="1234"), bad_rows="skip")
    assert counts(created(qty="1234"), **{error.option: error.choices[0]}) == ({"a": "1234"}, [])
    assert counts(created(qty="1234"), created(qty="5")) == ({"a": "1239"}, [])
    assert counts(created(), created(qty="Infinity"), bad_rows="skip")[0] == {"a": "5"}


def test_a_ledger_table_is_subtracted():
    old = row(qty=9, fee=None)
    assert counts(event("c", after=old), event("u", old, row(qty=9, fee=2)), less="fee") == ({"a": "7"}, [])


@pytest.mark.parametrize(
    ("kind", "written", "meant"),
    [
        ("io.debezium.time.Date", 20484, "2026-01-31 00:00:00"),
        (None, 20484, "2026-01-31 00:00:00"),
        ("io.debezium.time.Timestamp", 86_400_000, "1970-01-02 00:00:00"),
        ("io.debezium.time.MicroTimestamp", 1769851800000001, "2026-01-31 09:30:00.000001"),
        (None, 1769851800000001, "2026-01-31 09:30:00.000001"),
        ("io.debezium.time.NanoTimestamp", 1769851800000001999, "2026-01-31 09:30:00.000001"),
        ("io.debezium.time.ZonedTimestamp", "2026-01-31T10:30:00.5+01:00", "2026-01-31 09:30:00.500000"),
    ],
)
def test_an_old_row_goes_from_its_own_time_and_group(kind, written, meant):
    old, new = (row(at=written, place={"city": city}) for city in "xy")
    change = event("u", old, new)
    text = lines(enveloped(change, at={"type": "int64", "name": kind}) if kind else change)
    options = {"key": ["name", "id"], "time": "at", "group": "place.city"}
    updates, warnings = timing.read(text, "-", partitions=("time", "group"), **options)
    assert (timing.rows(updates), warnings) == ([("a,1", meant, "x"), ("a,1", meant, "y")], [])


def test_the_time_may_be_that_of_the_change_or_a_local_one():
    updates, _ = timing.read(lines(created()), "-", key="name", time="source.ts_ms")
    assert timing.in_utc(updates) == ["2026-01-31 09:30:00"]
    kinds = {"day": {"name": "io.debezium.time.Date"}, "at": {"name": "io.debezium.time.MicroTime"}}
    text = lines(enveloped(created(day=20484, at=3600 * 10**6), **kinds))
    updates, _ = timing.read(text, "-", key="day", time=["day", "at"], timezone="+01:00")
    assert (updates.keys.to_pylist(), timing.in_utc(updates)) == (["2026-01-31"], ["2026-01-31 00:00:00"])
