"""Change feeds on their way to a service: pushed, and sent as bodies."""

import secrets
from pathlib import Path

import pytest

from sketch.client import Client
from tests.app.calls import create, describe, ok, refused, top
from tests.app.cli.running import run
from tests.sketch.formats.test_debezium import created, event, lines, row

pytestmark = pytest.mark.usefixtures("workplace")

CHOSEN = "--key name --value qty"
UPDATES = [event("u", row(qty=qty), row(qty=qty + 1)) for qty in range(5, 9)]


def post(http, body, media_type, **options):
    query = {"key": "name", "value": "qty", **options}
    return http.post(
        "/v1/sketches/a/updates", content=body, headers={"Content-Type": media_type}, params=query
    )


@pytest.mark.parametrize("media_type", ["application/json", "application/x-ndjson", "text/plain"])
def test_events_are_detected_in_a_body_which_is_applied_whole_or_not_at_all(http, media_type):
    create(http, "a")
    detected = ok(post(http, lines(created(), *UPDATES), media_type))["detected"]
    assert (detected["format"], detected["table"]) == ("debezium", "shop.public.orders")
    assert ok(post(http, lines({"ts_ms": 1}), media_type))["accepted"] == 0
    refused(post(http, lines(created(), event("t")), media_type, bad_rows="skip"), 422, "line 2", "truncated")
    assert top(http, "a") == {"a": 9}


def test_a_max_sketch_refuses_deletes(http):
    create(http, "a", kind="max")
    Path("a.csv").write_text(text := "op,name,qty\nI,a,5\nD,a,5\n")
    words = "line 3: the value -5 is negative; only a cc sketch takes deletes"
    refused(post(http, text, "text/csv", op="op"), 422, words)
    refused(post(http, lines(created(), *UPDATES), "application/json"), 422, "line 2", "takes deletes")
    assert words in run(f"push a a.csv {CHOSEN} --op op", 1).stderr
    assert words in run(f"top a.csv {CHOSEN} --op op --kind max", 1).stderr
    assert describe(http, "a")["updates"] == 0


@pytest.mark.parametrize("most_rows", [1, 2, 4])
def test_no_query_sees_half_an_update_and_a_push_resumes(http, monkeypatch, most_rows):
    seen, update = [], Client.update

    def watched(*arguments, **options):
        receipt = update(*arguments, **options)
        seen.append(top(http, "a"))
        return receipt

    monkeypatch.setattr(Client, "update", watched)
    monkeypatch.setattr("app.cli.sender._MOST_ROWS", most_rows)
    command = f"push a a.ndjson {CHOSEN} --resume {secrets.token_hex(6)}"
    for events in UPDATES[:2], UPDATES:
        Path("a.ndjson").write_text(lines(created(), *events))
        run(command)
    assert len(seen) > 2
    assert all(it.get("a", 0) >= 5 for it in seen), seen
    assert (seen[-1], describe(http, "a")["updates"]) == ({"a": 9}, 9)
