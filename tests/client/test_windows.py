"""The client's windows and groups answer as a local partitioned sketch does."""

import pickle
from contextlib import nullcontext
from dataclasses import fields
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest

import sketch
from sketch import InputError, LimitError, MismatchError
from sketch.client import client as verbs
from sketch.columns.keys import as_keys

NINE = datetime(2025, 3, 1, 9, tzinfo=UTC)
HOUR = {"window": "1h", "step": "1m", "clock": "event", "groups": 10}
SELECTIONS = [
    {},
    {"last": "3m"},
    {"last": timedelta(minutes=2), "group": "a&b =é"},
    {"start": "2025-03-01T10:02:30+01:00", "end": NINE.timestamp() + 301},
    {"end": np.datetime64("2025-03-01T09:04"), "group": ""},
    {"start": (NINE + timedelta(minutes=7)).astimezone(timezone(timedelta(hours=5.5))), "group": 7},
    {"group": "absent"},
]


def at(minutes):
    return NINE + timedelta(minutes=minutes)


def filled(client, name="s", kind="cc", seed=0):
    """Ten minutes of rows, in the service and in the local sketch that is returned."""
    rng = np.random.default_rng(seed)
    rows = [f"k{key}" for key in rng.integers(0, 20, 500)], rng.integers(1, 50, 500) / 2
    places = {
        "times": NINE.timestamp() + rng.uniform(0, 600, 500),
        "groups": rng.choice(["DE", "a&b =é", "", "7"], 500).tolist(),
    }
    local = sketch.create(kind=kind, **HOUR)
    client.create(name, kind=kind, **HOUR)
    assert client.update(name, *rows, **places) == local.update(*rows, **places)
    return local


def assert_same(answer, expected, span):
    """Comparing reprs compares the numbers' types too."""
    assert isinstance(answer, type(expected))
    names = getattr(expected, "__struct_fields__", None) or [field.name for field in fields(expected)]
    assert [repr(getattr(answer, it)) for it in names] == [repr(getattr(expected, it)) for it in names]
    assert (answer.start, answer.end) == (span.start, span.end)
    assert pickle.loads(pickle.dumps(answer)) == answer


def span_of(local, selection):
    return local.span(**{name: it for name, it in selection.items() if name in ("last", "start", "end")})


@pytest.mark.parametrize("kind", ["cc", "max"])
def test_every_read_answers_for_its_selection_and_tells_the_span(client, kind):
    local = filled(client, kind=kind)
    for selection in SELECTIONS:
        chosen, span = local.select(**selection), span_of(local, selection)
        assert_same(client.heavy_hitters("s", 3, **selection), chosen.heavy_hitters(3), span)
        assert_same(client.point("s", "k1", **selection), chosen.point("k1"), span)
        assert_same(client.points("s", ["k2", "no"], **selection), chosen.points(["k2", "no"]), span)
        assert_same(client.recover("s", **selection), chosen.recover(), span)
        assert_same(client.norm("s", **selection), chosen.norm(), span)
        assert_same(client.timeline("s", ["k1"], **selection), local.timeline(["k1"], **selection), span)
        described = client.describe("s", **selection)
        assert (described.digest, described.start, described.end) == (chosen.digest, span.start, span.end)
        assert client.download("s", **selection).digest == chosen.digest


def test_two_max_sketches_are_compared_over_a_selection(client):
    a, b = filled(client, "a", "max"), filled(client, "b", "max", seed=1)
    selection, span = {"last": "2m", "group": "DE"}, a.span(last="2m")
    chosen = a.select(**selection), b.select(**selection)
    assert_same(client.dominance_norm("a", "b", **selection), sketch.dominance_norm(*chosen), span)
    assert_same(client.distance("a", "b", **selection), sketch.distance(*chosen), span)


def test_minus_previous_gives_what_rose_and_fell(client):
    client.create("s", window="1h", clock="event")
    client.update("s", ["a", "b", "a", "b"], [9, 1, 2, 4], times=[at(0), at(0), at(1), at(1)])
    changed = client.heavy_hitters("s", last="1m", minus="previous")
    assert [(item.key, item.estimate) for item in changed.items] == [("a", -7), ("b", 3)]
    assert changed.signed


@pytest.mark.parametrize("kind", ["cc", "max"])
def test_groups_come_in_pages_or_all_at_once(client, monkeypatch, kind):
    local = filled(client, kind=kind)
    span = local.span(last="5m")
    first = client.groups("s", 2, limit=1, last="5m")
    assert_same(first, local.groups(2, limit=1, last="5m"), span)
    assert_same(client.groups("s", after=first.next, last="5m"), local.groups(after="", last="5m"), span)
    monkeypatch.setattr(verbs, "_PAGE", 1)
    assert_same(client.groups("s", 2, last="5m"), local.groups(2, last="5m"), span)


@pytest.mark.parametrize(("window", "totals"), [("1h", [1, 1]), ("1m", [1])])
def test_all_pages_of_groups_cover_one_span_or_warn_that_it_expired(
    client, network, monkeypatch, window, totals
):
    client.create("s", **HOUR | {"window": window})
    client.update("s", ["x", "x"], times=at(0), groups=["a", "b"])
    handle = network.handle_request

    def move_on_before_the_second_page(request):
        if "after" in request.url.params:
            client.update("s", ["x"], 5, times=at(1), groups="b")
        return handle(request)

    monkeypatch.setattr(verbs, "_PAGE", 1)
    monkeypatch.setattr(network, "handle_request", move_on_before_the_second_page)
    with pytest.warns(UserWarning, match="expired") if window == "1m" else nullcontext():
        assert [it.total for it in client.groups("s", last="1m").items] == totals


@pytest.mark.parametrize(
    ("times", "groups"),
    [
        (at(1), "DE"),
        (["2025-03-01 09:00:59.999999", 1740819660_000], [7, ("a", 1)]),
        (np.array([5, 70], "datetime64[s]"), np.array([200, 404])),
        (pd.Series([at(0), at(3)]).dt.tz_convert("Asia/Tokyo"), pd.Series(["a", "b"], dtype="category")),
        ([at(0), at(1)], as_keys(["x", "a", "b"]).slice(1, 3)),
    ],
)
def test_times_and_groups_are_read_as_the_library_reads_them(client, times, groups):
    local = sketch.create(**HOUR)
    client.create("s", **HOUR | {"window": timedelta(hours=1)})
    client.update("s", ["a", "b"], times=times, groups=groups)
    local.update(["a", "b"], times=times, groups=groups)
    held = client.download("s")
    assert (held.timeline(["a"]), held.groups(2)) == (local.timeline(["a"]), local.groups(2))


def test_late_rows_are_counted_and_rows_with_no_time_are_stamped(client):
    client.create("s", window="1h")
    receipt = client.update("s", ["old", "new", "new"], times=[NINE, None, client._now()])
    assert (receipt.accepted, receipt.late) == (2, 1)
    with pytest.warns(UserWarning, match="too old"):
        client.add("s", "old", time=NINE)
    client.add("s", "new")
    assert [(it.key, it.estimate) for it in client.heavy_hitters("s", last="5m").items] == [("new", 3)]


@pytest.mark.parametrize("values", [None, [1, 1]])
@pytest.mark.parametrize(
    ("parameters", "lacking"),
    [({}, ["window", "groups"]), ({"groups": 5}, ["window"]), ({"window": "1h"}, ["groups"])],
)
def test_times_and_groups_that_a_sketch_has_no_use_for_are_warned_of(
    client, network, parameters, lacking, values
):
    client.create("s", **parameters)
    network.faults = ["lost"]
    with pytest.warns(UserWarning, match="counted without") as warned:
        client.update("s", ["a", "b"], values, times=client._now(), groups=[7, 8])
    assert [str(it.message).split(",")[0] for it in warned] == [f"the sketch has no {it}" for it in lacking]
    assert client.describe("s").total == 2


def test_an_empty_batch_and_an_empty_window_have_answers(client):
    client.create("s", **HOUR)
    assert client.update("s", [], times=[], groups=[]) == sketch.create(**HOUR).update([])
    assert (
        client.heavy_hitters("s", last="5m").items
        == client.timeline("s").steps
        == client.groups("s").items
        == []
    )


def test_a_producers_batch_and_its_merge_count_once_and_tell_what_was_late(client, network):
    client.create("s", window="1h", groups=2)
    (shard := sketch.create()).update(["a"])
    rows = {"times": [NINE, None], "groups": "x", "producer": "p", "sequence": 1}
    network.faults = ["lost"]
    assert client.update("s", ["a", "a"], **rows).late == 1
    assert client.update("s", ["a", "a"], **rows).accepted == 0
    network.faults = ["lost"]
    assert client.merge("s", shard, time=NINE, group="x", producer="p", sequence=2).late == 1
    assert [client.merge("s", shard, group="x", producer="p", sequence=3).total for _ in range(2)] == [2, 2]


def test_a_local_sketch_merges_into_one_part_or_part_by_part(client):
    client.create("s", **HOUR | {"window": "2m"})
    (shard := sketch.create()).update(["a", "b"], [1, 2])
    for minute, late in [(5, 0), (6, 0), (1, 2)]:
        assert client.merge("s", shard, 2, time=at(minute), group="DE").late == late
    parts = sketch.create(**HOUR | {"window": "2m"})
    parts.update(["a", "a"], [10, 20], times=[at(0), at(6)], groups="FR")
    merged = client.merge("s", parts)
    assert (merged.total, merged.late) == (32, 1)
    assert [step.items[0].estimate for step in client.timeline("s", ["a"]).steps] == [2, 22]
    client.upload("copy", client.download("s"))
    assert client.groups("copy", 2) == client.groups("s", 2)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda c: c.update("s", ["a"], times=NINE), InputError, "group"),
        (lambda c: c.update("s", ["a"], groups="x"), InputError, "time"),
        (lambda c: c.update("s", ["a", "b"], times=[NINE], groups="x"), InputError, "2 keys and 1 times"),
        (lambda c: c.update("s", ["a", "b"], times=NINE, groups=["x", None]), InputError, "row 1: the group"),
        (lambda c: c.update("s", ["a"], times=["soon"], groups="x"), InputError, "row 0: the time 'soon'"),
        (lambda c: c.update("s", range(11), times=NINE, groups=range(11)), LimitError, "groups"),
        (lambda c: c.add("s", "a", time="9999-01-01T00:00:00Z", group="x"), InputError, "ahead"),
        (lambda c: c.heavy_hitters("plain", last="5m"), InputError, "window"),
        (lambda c: c.heavy_hitters("s", start=at(2), end=at(1)), InputError, "backwards"),
        (lambda c: c.heavy_hitters("s", last=5), InputError, "such as 5m"),
        (lambda c: c.heavy_hitters("s", lats="5m"), TypeError, "lats"),
        (lambda c: c.merge("s", "plain", time=NINE, group="x"), InputError, "local sketch"),
        (lambda c: c.merge("s", sketch.create(**HOUR | {"step": "2m"})), MismatchError, "step"),
    ],
)
def test_a_refusal_names_its_cause_and_changes_nothing(client, call, error, words):
    client.create("s", **HOUR)
    client.create("plain")
    with pytest.raises(error, match=words):
        call(client)
    assert [it.updates for it in client.sketches()] == [0, 0]


def test_a_window_gives_likely_intervals(client):
    client.create("a", window="1h", clock="event", tracked_keys=8, recoverable_keys=1)
    client.update("a", np.arange(1, 5000) ** 2 % 701, times=at(0))
    local = client.download("a", last="1m")
    answer = client.heavy_hitters("a", last="1m", confidence=0.9)
    assert answer.items == local.heavy_hitters(confidence=0.9).items
    item, expected = client.point("a", 4, confidence=0.9), local.point(4, confidence=0.9)
    assert (item.likely_lower, item.likely_upper, item.end) == (
        expected.likely_lower,
        expected.likely_upper,
        at(1),
    )
    assert item.likely_upper is not None


def test_a_merge_counts_as_late_the_steps_that_expired_since_its_source_was_saved(client, monkeypatch):
    with monkeypatch.context() as past:
        past.setattr("time.time", NINE.timestamp)
        shard = sketch.create(window="1h")
        shard.update(["a", "b", "a"])
        state = shard.to_bytes()
    merged = client.merge("s", sketch.from_bytes(state))
    assert (merged.updates, merged.late) == (0, 3)
