"""Windows and groups in a service and in saved states."""

import secrets
from pathlib import Path

import pytest

import sketch
from tests.app.calls import create, describe, top, until
from tests.app.cli.running import run, running
from tests.app.cli.timed import HOUR, an_hour, asked, at, by_group, counts, exact, span, write

pytestmark = pytest.mark.usefixtures("workplace")

ROWS = an_hour()
WINDOW = "--window 1h --step 1m --clock event --groups 10"


@pytest.fixture(params=["pushed", "merged"])
def source(request):
    write("a.csv", ROWS[:2000])
    write("b.csv", ROWS[2000:])
    if request.param == "pushed":
        run(f"push hits a.csv {WINDOW}")
        run("push hits b.csv")
        return "hits"
    for name in "ab":
        run(f"top {name}.csv {WINDOW} --save {name}.sketch")
    run("merge a.sketch b.sketch -o hits.sketch")
    return "hits.sketch"


def test_any_span_and_group_has_exactly_its_rows(source):
    assert counts(asked(f"query {source}")) == exact(ROWS)
    answer = asked(f"query {source} --from {at(610)} --to {at(1190)} --group FR")
    assert (counts(answer), span(answer)) == (exact(ROWS, 600, 1200, "FR"), (at(600), at(1200)))
    answer = asked(f"query {source} --last 5m --minus previous --each-group")
    assert by_group(answer) == {it: exact(ROWS, 3300, HOUR, it, change=True) for it in ("DE", "FR", "US")}
    assert (span(answer), "warnings" in answer) == ((at(3300), at(HOUR)), False)
    assert counts(asked(f"query {source} k1 --last 5m")) == {"k1": exact(ROWS, 3300)["k1"]}
    assert counts(asked(f"query {source} --recover --last 5m")) == exact(ROWS, 3300)
    assert f"From {at(3300)} to {at(HOUR)}." in run(f"query {source} --norm --last 5m").stdout


def test_a_range_that_is_kept_in_part_is_reported(source):
    for selection in ("--last 2h", f"--from {at(-1)}"):
        answer = asked(f"query {source} {selection}")
        assert (span(answer), "only a part" in answer["warnings"][0]) == ((at(0), at(HOUR)), True)
    assert "previous range" in run(f"query {source} --last 1h --minus previous", 1).stderr


def test_a_selection_is_saved_as_an_ordinary_sketch_and_no_selection_as_the_whole(source):
    run(f"query {source} --last 5m --group DE --save part.sketch")
    run(f"query {source} --save whole.sketch")
    assert counts(asked("query part.sketch")) == exact(ROWS, 3300, group="DE")
    assert counts(asked("query whole.sketch --last 5m --group DE")) == exact(ROWS, 3300, group="DE")
    assert "no window" in run("query part.sketch --last 5m", 1).stderr
    assert "no groups" in run("query part.sketch --each-group", 1).stderr
    assert "differ in having a window" in run("merge whole.sketch part.sketch -o no.sketch", 1).stderr


@pytest.mark.parametrize("states", ["old.sketch new.sketch", "new.sketch old.sketch"])
def test_a_merge_counts_the_rows_that_its_window_leaves_out(states):
    for name, start in (("old", 0), ("new", 600)):
        write("a.csv", [row for row in ROWS if start <= row.time < start + 600])
        run(f"top a.csv --window 15m --save {name}.sketch")
    merged = asked(f"merge {states} -o both.sketch")
    assert merged["warnings"] == ["300 rows were too old for the window, and left out"]
    assert counts(asked("query both.sketch")) == exact(ROWS, 300, 1200)
    run("merge both.sketch --minus new.sketch -o rest.sketch")
    assert counts(asked("query rest.sketch --signed")) == exact(ROWS, 300, 600)


def test_a_merge_counts_the_rows_that_expired_since_their_states_were_saved(monkeypatch):
    with monkeypatch.context() as past:
        past.setattr("time.time", lambda: 1_600_000_000)
        shard = sketch.create(window="1h")
        shard.update(["a", "b", "a"])
        Path("old.sketch").write_bytes(shard.to_bytes())
    merged = asked("merge old.sketch old.sketch -o both.sketch")
    assert merged["warnings"] == ["6 rows were too old for the window, and left out"]


def test_a_resumed_push_counts_each_row_once_and_tells_the_late_from_the_earlier(http):
    rows = sorted(ROWS, key=lambda row: -row.time)
    command = f"push a a.csv --window 10m --clock event --groups 3 --resume {secrets.token_hex(6)}"
    receipts = []
    for size in (500, 1000, HOUR, HOUR):
        write("a.csv", rows[:size])
        receipt = asked(command)
        receipts.append((receipt["accepted"], receipt["late"], receipt["earlier"]))
    assert receipts == [(500, 0, 0), (100, 400, 500), (0, 2600, 1000), (0, 0, HOUR)]
    assert top(http, "a", group="US") == exact(ROWS, 3000, group="US")
    for other in (rows[0]._replace(time=5), rows[0]._replace(group="GB")):
        write("a.csv", [other, *rows[1:]])
        assert "not those that this push sent" in run(command, 1).stderr


def test_groups_keep_to_their_rows_across_batches(http):
    write("a.csv", ROWS * 8)
    assert run("push a a.csv --groups 3").stdout == "28,800 rows of this push are in a.\n"
    assert by_group(asked("query a --each-group")) == {
        it: exact(ROWS * 8, group=it) for it in ("DE", "FR", "US")
    }


def test_an_old_log_is_too_late_for_the_wall_clock_and_rows_with_no_time_are_stamped(http):
    result = run("push a access.log --key client --window 1h")
    assert result.stdout == "6 rows of this push were sent to a. 6 came too late to be kept.\n"
    assert "--clock event" in result.stderr
    run("push a -", input="x\ny\nx\n")
    assert top(http, "a", last="10m") == {"x": 2, "y": 1}


def test_a_live_push_tells_of_late_rows_as_they_come(http):
    create(http, "a", window="1h")
    with running("push a - --key client") as push:
        push.write(Path("access.log").read_bytes())
        until(lambda: "so far: 6 rows were too old" in push.said)
        push.interrupt()
    assert describe(http, "a")["updates"] == 0


@pytest.mark.parametrize(
    ("flags", "code", "words"),
    [
        ("--group origin", 2, "--groups"),
        ("--time origin", 2, "--window"),
        ("--groups 5", 1, "has no group"),
        ("--window 1h --clock event", 1, "has no time"),
    ],
)
def test_a_push_that_lacks_what_its_sketch_needs_creates_nothing(http, flags, code, words):
    assert words in run(f"push a flights.csv --key dest {flags}", code).stderr
    assert http.get("/v1/sketches/a").status_code == 404


def test_a_push_is_refused_by_a_sketch_with_another_window(http):
    create(http, "a", window="2h")
    assert "window" in run("push a - --window 1h", 1, input="x\n").stderr
    assert describe(http, "a")["updates"] == 0


def test_a_plan_shares_its_memory_among_the_steps_and_groups(http):
    planned = asked("plan --memory 20MB --window 10m --step 1m --clock event --groups 3")["parameters"]
    partitioning = {name: planned[name] for name in ("window", "step", "clock", "groups", "memory_bytes")}
    assert [*partitioning.values()] == ["10m", "1m", "event", 3, 20_000_000]
    create(http, "a", **planned)
    write("a.csv", ROWS)
    run("push a a.csv")
    assert top(http, "a", group="DE") == exact(ROWS, 3000, group="DE")


@pytest.mark.parametrize("command", ["top a.csv", "push a a.csv"])
def test_a_time_far_ahead_is_refused_with_its_line(command):
    write("a.csv", [ROWS[0], ROWS[1]._replace(time=10**10)])
    said = run(f"{command} --window 1h --clock event", 1).stderr
    assert ("line 3" in said, "ahead" in said) == (True, True)
