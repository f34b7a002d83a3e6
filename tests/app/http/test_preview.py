import gzip
import json

import pytest

from tests.app.calls import create, describe, ok, refused, top
from tests.server import running_server
from tests.sketch.formats.logs.test_recognition import LOGS
from tests.sketch.formats.packing import INPUTS, PACKERS, arrow, parquet, workbook, zipped

BINARY = "application/octet-stream"
TABLE = b"city,km,seats\n007,5,100\nOslo,2.5,200\n"
CELLS = {"city": ["007", "Oslo"], "km": ["5", "2.5"], "seats": ["100", "200"]}
COLUMNS = {"city": ["007", "Oslo"], "km": [5, 2.5], "seats": [100, 200]}
RECORDS = [dict(zip(COLUMNS, row, strict=True)) for row in zip(*COLUMNS.values(), strict=True)]
BODIES = {
    "csv": TABLE,
    "titled csv": b"Flights of May\n\n" + TABLE.replace(b",", b";"),
    "utf-16": TABLE.decode().encode("utf-16"),
    "json": json.dumps(RECORDS).encode(),
    "wrapped json": json.dumps({"data": RECORDS}, indent=1).encode(),
    "json columns": json.dumps(COLUMNS).encode(),
    "ndjson": "\n".join(map(json.dumps, RECORDS)).encode(),
    "debezium": "\n".join(
        json.dumps({"op": "c", "before": None, "after": it, "source": {"table": "t"}}) for it in RECORDS
    ).encode(),
    "logfmt": b"city=007 km=5 seats=100\ncity=Oslo km=2.5 seats=200\n",
    "arrow": arrow(COLUMNS),
    "parquet": parquet(COLUMNS),
    "xlsx": workbook(flights=[[*COLUMNS], *zip(*COLUMNS.values(), strict=True)]),
} | {name: pack(TABLE) for name, pack in PACKERS.items()}


def post(http, path, body, media_type=BINARY, **query):
    return http.post(path, content=body, headers={"Content-Type": media_type}, params=query)


def preview(http, body, media_type=BINARY, **query):
    return ok(post(http, "/v1/preview", body, media_type, **query))


def cells(shown):
    return {column["name"]: column["cells"] for column in shown["columns"]}


@pytest.mark.parametrize("form", BODIES)
def test_a_preview_shows_every_column_and_agrees_with_the_write(http, form):
    create(http, "a")
    chosen = {"key": "city", "value": "km"}
    shown = preview(http, BODIES[form], sketch="a", **chosen)
    assert describe(http, "a")["updates"] == 0
    assert cells(shown) == CELLS
    assert shown["receipt"] == ok(post(http, "/v1/sketches/a/updates", BODIES[form], **chosen))
    assert {update["key"]: update["value"] for update in shown["updates"]} == top(http, "a")


@pytest.mark.parametrize("form", BODIES)
def test_the_columns_are_shown_before_any_is_chosen(http, form):
    assert cells(preview(http, BODIES[form])) == CELLS
    assert ok(http.get("/v1/sketches"))["items"] == []


@pytest.mark.parametrize("form", LOGS)
def test_a_log_offers_its_columns(http, form):
    log, column = LOGS[form]
    assert cells(preview(http, log * 2, "text/plain"))[column] == ["192.0.2.1"] * 2


@pytest.mark.parametrize("name", ["alb.log", "syslog.log", "vpc.log"])
def test_a_log_of_no_known_format_offers_its_words(http, name):
    log = (INPUTS / name).read_bytes()
    column = preview(http, log, "text/plain")["columns"][3]
    chosen = preview(http, log, "text/plain", key=column["name"])
    assert [update["key"] for update in chosen["updates"]] == column["cells"]
    assert column in chosen["columns"]


def test_a_list_of_keys_has_no_columns(http):
    shown = preview(http, "a\nb\n", "text/plain")
    assert (shown["columns"], shown["updates"]) == ([], [{"key": "a", "value": 1}, {"key": "b", "value": 1}])


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("from,to\nJFK,SFO\n", {"from": ["JFK"], "to": ["SFO"]}),
        ("x,1,2\ny,3,4\n", {"1": ["x", "y"], "2": ["1", "3"], "3": ["2", "4"]}),
        ('{"a": 1, "b": [2]}\n{"c": {"d": "x"}}\n', {"a": ["1", None], "b": [None] * 2, "c.d": [None, "x"]}),
        (
            parquet({"a": ["x"], "b": [[1]], "c": [{"d": 2}]}),
            {"a": ["x"], "b": [None], "c": [None], "c.d": ["2"]},
        ),
        (
            zipped({"1.csv": b"key,value\nx,1\n", "2.csv": b"key,value\ny,?\n"}),
            {"key": ["y"], "value": ["?"]},
        ),
    ],
    ids=["text", "no header", "uneven records", "nested", "the refused file of an archive"],
)
def test_a_body_that_would_be_refused_shows_its_rows_and_the_very_refusal(http, body, expected):
    create(http, "a")
    media_type = "text/csv" if isinstance(body, str) and body[0] != "{" else BINARY
    shown = preview(http, body, media_type)
    assert shown["problem"] == refused(post(http, "/v1/sketches/a/updates", body, media_type), 422)
    assert (cells(shown), shown["updates"], shown["receipt"]) == (expected, [], None)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_few_rows_are_shown_but_all_are_checked(http, pack):
    body = pack(b"key,value\n" + "é,1\n".encode() * 100_000 + b"x,many\n")
    shown = preview(http, body)
    assert (cells(shown)["key"], shown["problem"]["line"]) == (["é"] * 8, 100_002)
    shown = preview(http, body, bad_rows="skip")
    assert (len(shown["updates"]), shown["receipt"]["accepted"]) == (8, 100_000)
    assert "1 row was skipped" in shown["receipt"]["warnings"][0]


def test_the_new_sketch_that_is_described_judges_the_rows(http):
    body = "key,value,time,group\nx,-1,2024-03-01T12:00:00Z,FR\n"
    body += "".join(f"y,2,2024-03-01T11:{minute:02}:00Z,DE\n" for minute in range(60))
    shown = preview(http, body, window="1h", clock="event", groups=5)
    assert shown["updates"][0] == {"key": "x", "value": -1, "time": "2024-03-01T12:00:00Z", "group": "FR"}
    assert (shown["receipt"]["accepted"], shown["receipt"]["late"]) == (60, 1)
    assert "negative" in preview(http, "key,value\nx,-1\n", kind="max")["problem"]["detail"]


def test_a_wrong_request_is_refused_itself(http):
    create(http, "a")
    refused(post(http, "/v1/preview", TABLE, sketch="b"), 404)
    refused(post(http, "/v1/preview", TABLE, sketch="a", kind="max"), 422, "kind")
    refused(post(http, "/v1/preview", TABLE, window="long"), 422, "window")
    refused(post(http, "/v1/preview", TABLE, "image/png"), 415)


def test_a_preview_has_the_limits_and_needs_the_token_of_a_write():
    writer, reader = "a-token-that-writes", "a-token-that-reads"
    with running_server(token=writer, read_token=reader, max_body_bytes="1MB", max_rows=100) as http:
        refused(post(http, "/v1/preview", TABLE), 401)
        http.headers["Authorization"] = f"Bearer {reader}"
        refused(post(http, "/v1/preview", TABLE), 403)
        http.headers["Authorization"] = f"Bearer {writer}"
        refused(post(http, "/v1/preview", b"x" * 1_000_001), 413)
        assert "SKETCH_MAX_ROWS" in preview(http, b"x\n" * 101)["problem"]["detail"]
        assert "SKETCH_MAX_BODY_BYTES" in preview(http, gzip.compress(b"x" * 10**7))["problem"]["detail"]


@pytest.mark.parametrize(
    "body",
    [
        b"k,v,v\nx,1,100\n",
        workbook(first=[["k", "v", "v"], ["x", 1, 100]]),
    ],
    ids=["csv", "xlsx"],
)
def test_columns_of_one_heading_are_named_by_number(http, body):
    shown = preview(http, body)
    assert cells(shown) == {"k": ["x"], "2": ["1"], "3": ["100"]}
    assert [column["heading"] for column in shown["columns"]] == ["k", "v", "v"]


@pytest.mark.parametrize(
    ("body", "options", "deletes"),
    [
        ("key\nx\n", {"format": "csv"}, 0),
        ("key,value\nx,1\ny,-0.5\n", {}, 1),
        ("key,op\nx,I\ny,D\nz,D\n", {"op": "op"}, 2),
        ("key,value,out\nx,1,2\n", {"less": "out"}, 1),
    ],
)
def test_deletes_are_counted_however_they_are_written(http, body, options, deletes):
    assert preview(http, body, **options)["negative"] == deletes


def test_a_preview_counts_the_updates_that_would_be_pushed_out(http):
    for name, hours in ("a", [10, 10, 11]), ("b", [12]):
        create(http, name, window="2h", step="1h", clock="event")
        body = "key,time\n" + "".join(f"x,2025-01-01T{hour}:00:00Z\n" for hour in hours)
        assert preview(http, body, sketch=name)["displaced"] == 0
        ok(post(http, f"/v1/sketches/{name}/updates", body))
    assert preview(http, body, sketch="a")["displaced"] == 2
    shown = ok(post(http, "/v1/preview/state", http.get("/v1/sketches/b/state").content, sketch="a"))
    assert shown == {"kind": "cc", "late": 0, "displaced": 2}
    assert describe(http, "a")["updates"] == 3


def test_a_state_is_refused_as_its_merge_would_be(http):
    create(http, "a")
    create(http, "b", seed=1)
    for state in (b"hello", http.get("/v1/sketches/b/state").content):
        tried, made = (
            post(http, "/v1/preview/state", state, sketch="a"),
            post(http, "/v1/sketches/a/state", state),
        )
        assert tried.is_client_error
        assert tried.json() == made.json()


@pytest.mark.parametrize("limit", ["max_sketches", "max_memory_bytes"])
def test_a_new_sketch_that_would_not_fit_is_refused(http, limit):
    create(http, "a")
    with running_server(**{limit: 1 if limit == "max_sketches" else describe(http, "a")["bytes"]}) as full:
        create(full, "a")
        for path, body in (
            ("/v1/preview", TABLE),
            ("/v1/preview/state", full.get("/v1/sketches/a/state").content),
        ):
            refused(post(full, path, body), 409, f"SKETCH_{limit.upper()}")
            ok(post(full, path, body, sketch="a"))
