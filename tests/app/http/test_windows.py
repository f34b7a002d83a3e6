"""Windows and groups over HTTP."""

import time
from datetime import UTC, datetime

import pyarrow as pa
import pytest

import sketch
from tests.app.calls import create, describe, merge, ok, refused, top, until
from tests.sketch.partitioned.times import NOON

PATH = "/v1/sketches/hits"
ROWS = [  # Seconds after noon, group, key and value.
    (0, "DE", "a", 5),
    (59, "FR", "b", 2),
    (60, "DE", "a", 1),
    (130, "DE", "b", 7),
    (200, "FR", "a", 3),
    (239, "日本", "c", 1),
]
TINY = {"measurements": 64, "tracked_keys": 16, "recoverable_keys": 0}
SHAPE = {"window": "10m", "step": "1m", "clock": "event", "groups": 4}


def iso(seconds):
    return datetime.fromtimestamp(NOON + seconds, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def rows_of(rows):
    return {"updates": [{"time": iso(t), "group": g, "key": k, "value": v} for t, g, k, v in rows]}


def plain(rows):
    built = sketch.create()
    built.update([row[2] for row in rows], [row[3] for row in rows])
    return built


def arrow_of(rows):
    seconds, groups, keys, values = zip(*rows, strict=True)
    times = pa.array([(NOON + it) * 1000 for it in seconds], pa.timestamp("ms", "UTC"))
    table, sink = (
        pa.table({"time": times, "group": groups, "key": keys, "value": values}),
        pa.BufferOutputStream(),
    )
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return sink.getvalue().to_pybytes()


@pytest.fixture
def hits(http):
    create(http, "hits", **SHAPE)
    assert ok(http.post(f"{PATH}/updates", json=rows_of(ROWS))) == {"accepted": 6, "rounded": 0, "late": 0}
    return http


BODIES = {
    "columns": {
        "json": dict(
            zip(
                ("times", "groups", "keys", "values"),
                zip(*((NOON + t, *rest) for t, *rest in ROWS), strict=True),
                strict=True,
            )
        )
    },
    "csv": {
        "content": "time,group,key,value\n" + "".join(f"{iso(t)},{g},{k},{v}\n" for t, g, k, v in ROWS),
        "headers": {"Content-Type": "text/csv"},
    },
    "named columns": {
        "content": "at,land,page,n\n" + "".join(f"{NOON + t}000,{g},{k},{v}\n" for t, g, k, v in ROWS),
        "params": {"format": "csv", "time": "at", "group": "land", "key": "page", "value": "n"},
    },
    "arrow": {"content": arrow_of(ROWS), "headers": {"Content-Type": "application/vnd.apache.arrow.stream"}},
}


@pytest.mark.parametrize("body", BODIES)
def test_every_body_puts_its_rows_in_the_same_parts(hits, body):
    create(hits, "other", **SHAPE)
    ok(hits.post("/v1/sketches/other/updates", **BODIES[body]))
    assert hits.get("/v1/sketches/other/state").content == hits.get(f"{PATH}/state").content


@pytest.mark.parametrize(
    ("query", "chosen", "span"),
    [
        ({"last": "2m"}, ROWS[3:], (120, 240)),
        ({"last": "1m", "group": "FR"}, ROWS[4:5], (180, 240)),
        ({"from": iso(30), "to": iso(61)}, ROWS[:3], (0, 120)),
        ({"from": NOON + 60, "group": "DE"}, ROWS[2:4], (60, 240)),
        ({"group": "nowhere"}, [], (0, 240)),
    ],
)
def test_every_read_takes_a_selection_and_tells_its_span(hits, query, chosen, span):
    expected = plain(chosen)
    assert top(hits, "hits", **query) == {it.key: it.estimate for it in expected.heavy_hitters().items}
    assert sketch.from_bytes(hits.get(f"{PATH}/state", params=query).content).digest == expected.digest
    replies = [
        hits.get(PATH, params=query),
        hits.get(f"{PATH}/heavy-hitters", params=query),
        hits.get(f"{PATH}/point", params=query | {"key": "a"}),
        hits.post(f"{PATH}/point", params=query, json={"keys": ["a"]}),
        hits.get(f"{PATH}/norm", params=query),
        hits.post(f"{PATH}/recover", params=query, json={}),
    ]
    for reply in map(ok, replies):
        assert (reply["from"], reply["to"]) == tuple(map(iso, span))
    assert ok(replies[0])["digest"] == expected.digest
    assert ok(replies[2])["items"] == ok(replies[3])["items"]
    assert ok(replies[2])["items"][0]["estimate"] == expected.point("a").estimate


def test_minus_previous_gives_what_rose_and_what_fell(hits):
    answer = ok(hits.get(f"{PATH}/heavy-hitters?last=2m&minus=previous"))
    assert {it["key"]: it["estimate"] for it in answer["items"]} == {"b": 5, "a": -3, "c": 1}
    assert (answer["signed"], answer["total"]) == (True, 3)


def test_the_timeline_and_the_groups(hits):
    steps = ok(hits.get(f"{PATH}/timeline?key=a&key=b&group=DE"))["steps"]
    assert [(it["from"], it["total"], [item["estimate"] for item in it["items"]]) for it in steps] == [
        (iso(0), 5, [5, 0]),
        (iso(60), 1, [1, 0]),
        (iso(120), 7, [0, 7]),
        (iso(180), 0, [0, 0]),
    ]
    page = ok(hits.get(f"{PATH}/groups?k=1&limit=2"))
    rest = ok(hits.get(f"{PATH}/groups", params={"k": 1, "after": page["next"]}))
    listed = [(it["group"], it["total"], it["items"][0]["key"]) for it in page["items"] + rest["items"]]
    assert (listed, rest["next"]) == ([("DE", 13, "b"), ("FR", 5, "a"), ("日本", 1, "c")], None)


def test_states_merge_into_one_part_or_part_by_part(hits):
    place, extra = {"time": iso(61), "group": "FR"}, plain([(0, "", "z", 9)]).to_bytes()
    assert ok(hits.post(f"{PATH}/state", params=place, content=extra))["late"] == 0
    assert top(hits, "hits", group="FR", **{"from": iso(60), "to": iso(120)}) == {"z": 9}
    ok(hits.put("/v1/sketches/copy/state", content=hits.get(f"{PATH}/state").content), 201)
    ok(merge(hits, "both", ["hits", "copy"], [1, 2]))
    assert top(hits, "both", last="1m", group="FR") == {"a": 9}
    ok(hits.post("/v1/sketches/both/clear"))
    assert (top(hits, "both"), describe(hits, "both")["parameters"]["window"]) == ({}, "10m")


def test_a_dominance_norm_and_a_distance_take_a_window(http):
    expected = []
    for name, rows in (("one", ROWS), ("two", [(t, g, k + "!", v) for t, g, k, v in ROWS])):
        create(http, name, kind="max", **SHAPE)
        ok(http.post(f"/v1/sketches/{name}/updates", json=rows_of(rows)))
        expected.append(sketch.create(kind="max"))
        expected[-1].update([row[2] for row in rows[3:]], [row[3] for row in rows[3:]])
    dominance = ok(http.get("/v1/dominance-norm?sketch=one&sketch=two&last=2m"))
    distance = ok(http.get("/v1/distance?sketch=one&sketch=two&last=2m"))
    assert float(dominance["estimate"]) == pytest.approx(sketch.dominance_norm(expected).estimate)
    assert float(distance["estimate"]) == pytest.approx(sketch.distance(*expected).estimate)


def test_late_rows_are_counted_also_in_the_reply_to_a_retry(http):
    create(http, "hits", window="1h")
    body = {"keys": ["old", "timed", "untimed"], "times": [NOON, time.time(), None]}
    for _ in range(2):
        reply = http.post(f"{PATH}/updates", json=body, headers={"Idempotency-Key": "once"})
        assert ok(reply) == {"accepted": 2, "rounded": 0, "late": 1}
    assert top(http, "hits", last="5m") == {"timed": 1, "untimed": 1}


def test_single_events_are_stamped_and_grouped_and_one_too_many_is_refused_alone(http):
    create(http, "hits", window="1h", groups=2)
    for group in ("DE", "FR", "DE"):
        reply = http.post(f"{PATH}/updates", json={"updates": [{"key": "/cart", "group": group}]})
        assert ok(reply) == {"accepted": 1, "rounded": 0, "late": 0}
    refused(http.post(f"{PATH}/updates", json={"keys": ["/cart"], "groups": ["IT"]}), 422, "groups", "IT")
    refused(http.post(f"{PATH}/updates", json={"keys": ["/cart"]}), 422, "group is missing")
    assert (top(http, "hits", last="5m", group="DE"), top(http, "hits")) == ({"/cart": 2}, {"/cart": 3})


def test_a_kept_answer_ends_with_its_step(http):
    create(http, "hits", {"a": 1}, window="1h", step="1s", **TINY)
    first = http.get(f"{PATH}/heavy-hitters?last=2s")
    until(lambda: not top(http, "hits", last="2s"))
    again = http.get(f"{PATH}/heavy-hitters?last=2s", headers={"If-None-Match": first.headers["etag"]})
    assert (ok(again)["items"], top(http, "hits")) == ([], {"a": 1})


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([(0, "DE", "x", 1), (0, "IT", "x", 1), (0, "ES", "x", 1)], "the limit is 4"),
        ([(0, "DE", "x", 1), (10**9, "DE", "x", 1)], "minutes ahead"),
    ],
)
def test_a_refused_write_changes_nothing(hits, rows, words):
    before = hits.get(f"{PATH}/state").content
    refused(hits.post(f"{PATH}/updates", json=rows_of(rows)), 422, words)
    assert hits.get(f"{PATH}/state").content == before


def test_a_write_that_would_pass_memory_bytes_is_refused_whole(http):
    create(http, "hits", groups=1000, memory_bytes=100_000)
    body = {"keys": ["a"] * 1000, "groups": list(map(str, range(1000)))}
    refused(http.post(f"{PATH}/updates", json=body), 422, "memory_bytes")
    assert describe(http, "hits")["updates"] == 0


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ({"from": iso(120), "to": iso(0)}, "backwards"),
        ({"last": "5m", "from": iso(0)}, "either"),
        ({"last": "soon"}, "last"),
        ({"from": "yesterday"}, "yesterday"),
        ({"minus": "next"}, "previous"),
    ],
)
def test_a_bad_selection_is_refused(hits, query, words):
    refused(hits.get(f"{PATH}/heavy-hitters", params=query), 422, words)


def test_an_ordinary_sketch_refuses_times_groups_and_selections(http):
    create(http, "hits", {"a": 1})
    for route in ("", "/heavy-hitters", "/norm", "/state"):
        refused(http.get(f"{PATH}{route}?last=5m"), 422, "no window")
        refused(http.get(f"{PATH}{route}?group=DE"), 422, "no groups")
    for route in ("timeline", "groups"):
        refused(http.get(f"{PATH}/{route}"), 422, "no window")
    refused(http.post(f"{PATH}/updates", json={"keys": ["a"], "groups": ["DE"]}), 422, "groups")
    refused(http.post(f"{PATH}/updates", json={"keys": ["a"], "times": [NOON]}), 422, "times")
    assert top(http, "hits") == {"a": 1}


@pytest.mark.parametrize(
    ("method", "route", "word"),
    [
        ("POST", "/clear?group=DE", "no group"),
        ("POST", f"/clear?to={NOON + 60}", "no to"),
        ("DELETE", "?group=DE", "no group"),
        ("PUT", f"/state?time={NOON}&group=DE", "no time"),
        ("POST", "/state?last=1m", "no last"),
        ("POST", "/merge?last=1m", "no last"),
    ],
)
def test_a_write_to_the_whole_sketch_refuses_to_seem_selective(hits, method, route, word):
    before = hits.get(f"{PATH}/state").content
    body = before if "state" in route else b'{"sources": ["hits"]}' if "merge" in route else b""
    refused(hits.request(method, PATH + route, content=body), 422, word)
    assert hits.get(f"{PATH}/state").content == before


def test_sketches_are_compared_over_one_span_whatever_their_nows(http):
    for name, seconds, window in (("behind", 0, "10m"), ("ahead", 180, "10m"), ("short", 180, "1m")):
        create(http, name, kind="max", **SHAPE | {"window": window})
        ok(http.post(f"/v1/sketches/{name}/updates", json=rows_of([(seconds, "DE", "a", 3)])))
    for query, start, expected in (("last=1m", 180, 3), ("last=4m", 0, 0), (f"from={NOON}", 0, 0)):
        answer = ok(http.get(f"/v1/distance?sketch=behind&sketch=ahead&{query}"))
        assert (answer["from"], answer["to"]) == (iso(start), iso(240))
        assert float(answer["estimate"]) == pytest.approx(expected, rel=0.1)
    refused(http.get("/v1/dominance-norm?sketch=behind&sketch=short&last=4m"), 409, "different spans")


def test_steps_that_expired_in_a_saved_state_are_counted_late(http, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(time, "time", lambda: 1_600_000_000)
        shard = sketch.create(window="1h")
        shard.update(["a", "b", "a"])
        state = shard.to_bytes()
    reply = ok(http.post(f"{PATH}/state", content=state))
    assert (reply["updates"], reply["late"]) == (0, 3)


def test_the_reply_to_a_skipped_write_has_every_field(hits):
    marks = {"Producer-Id": "gate", "Producer-Sequence": "1"}
    replies = [ok(hits.post(f"{PATH}/updates", json=rows_of(ROWS), headers=marks)) for _ in range(2)]
    assert replies[1] == {"accepted": 0, "rounded": 0, "late": 0}


@pytest.mark.parametrize(("wrong", "right"), [("groups", "group"), ("start", "from"), ("window", "last")])
def test_a_misspelt_selection_is_not_answered_for_everything(http, wrong, right):
    create(http, "a", window="1h", groups=2)
    refused(http.get("/v1/sketches/a/heavy-hitters", params={wrong: "1"}), 422, f"write {right}")


def test_every_read_of_a_difference_is_signed_though_its_negative_count_leaves_no_trace(http):
    path, change = "/v1/sketches/a", {"last": "10s", "minus": "previous"}
    create(http, "a", window="20s", step="10s", clock="event")
    for keys, second in (["gone"], 0), ([*range(200_000)], 10):
        ok(http.post(f"{path}/updates", json={"keys": keys, "times": [1_700_000_000 + second] * len(keys)}))
    (gone,) = ok(http.get(f"{path}/point", params=change | {"key": "gone"}))["items"]
    assert gone["lower"] <= -1 <= gone["upper"]
    assert ok(http.get(f"{path}/heavy-hitters", params=change))["signed"]
    assert ok(http.post(f"{path}/recover", params=change))["signed"]
