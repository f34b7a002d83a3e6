import gzip
import lzma

import pytest

from tests.app.calls import describe, top
from tests.browser.steps import add_to_open_sketch, column, create, drop, drop_all, names, pick, press, visit
from tests.server import running_server
from tests.sketch.formats.packing import arrow, parquet, workbook, zipped

pytestmark = pytest.mark.browser

NEW = "Add to a new sketch"
TABLE = "key,value\nx,2\n"
ROWS = '{"updates": [{"key": "x", "value": 2}]}'
FILES = {
    "a.csv": TABLE,
    "a.b.TSV": "key\tvalue\nx\t2\n",
    "a.csv.gz": gzip.compress(b"key;value\nx;2\n"),
    "a.zip": zipped({"a.csv": TABLE}),
    "a.json": ROWS,
    "a.jsonl": '{"key": "x", "value": 2}\n',
    "a.feather": arrow({"key": ["x"], "value": [2]}),
    "a.parquet": parquet({"key": ["x"], "value": [2]}),
    "a.xlsx": workbook(first=[["key", "value"], ["x", 2]]),
    "keys": "x\nx\n",
    "keys.gz": gzip.compress(b"x\nx\n"),
}


@pytest.mark.parametrize("name", FILES)
def test_a_dropped_file_is_previewed_and_then_counted(page, http, expect, name):
    visit(page)
    drop(page, name, FILES[name])
    expect(page.locator("#update-rows td").first).to_have_text("x")
    expect(page.locator("#file-rows td")).to_have_text([] if name.startswith("keys") else ["x", "2"])
    assert names(http) == []
    press(page, NEW)
    expect(page.locator("#outcomes .good")).to_contain_text("Added")
    expect(column(page, "count")).to_have_text(["2"])


def test_a_file_goes_into_a_new_sketch_of_its_own_name_unless_the_open_one_is_chosen(page, http, expect):
    create(http, "b-my-day", {"x": 1})
    visit(page)
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Drop a file").click()
    chooser.value.set_files({"name": "<b>my day.json", "mimeType": "", "buffer": ROWS.encode()})
    press(page, NEW)
    expect(page.locator("#outcomes")).to_contain_text("<b>my day.json")
    expect(page.locator("#name")).to_have_text("b-my-day-2")
    drop(page, "a.csv", TABLE)
    add_to_open_sketch(page)
    expect(column(page, "count")).to_have_text(["4"])
    assert top(http, "b-my-day") == {"x": 1}


def test_cancelling_writes_nothing(page, http, expect):
    create(http, "a")
    visit(page)
    for cancel in (lambda: press(page, "Cancel"), lambda: page.keyboard.press("Escape")):
        drop_all(page, {"b.csv": TABLE, "c.csv": TABLE})
        expect(page.locator("#intake-note")).to_contain_text("File 1 of 2")
        expect(page.locator("#intake-check")).to_contain_text("Ready to add 1 update")
        cancel()
        expect(page.locator("#intake")).to_be_hidden()
    assert (names(http), describe(http, "a")["updates"]) == (["a"], 0)


def test_a_new_sketch_never_takes_a_name_in_use(page, http, expect):
    create(http, "a")
    visit(page)
    drop(page, "b.csv", TABLE)
    page.get_by_label("Name of the sketch").fill("a")
    press(page, NEW)
    expect(page.locator("#intake-error")).to_contain_text("already a sketch named a")
    assert describe(http, "a")["updates"] == 0


def test_a_refused_file_leaves_no_empty_sketch(page, http, expect):
    visit(page)
    page.route("**/updates", lambda route: route.fulfill(status=507), times=1)
    drop(page, "a.csv", TABLE)
    press(page, NEW)
    expect(page.locator("#intake-error")).to_contain_text("507")
    assert names(http) == []


def test_an_ambiguous_file_is_settled_one_question_at_a_time(page, expect):
    visit(page)
    drop(page, "flights.csv", '<i>from</i>,to,miles\nJFK,<img src=x>,5\nJFK,LHR,"1,234"\n')
    expect(page.locator("#file-rows td")).to_have_text(["JFK", "<img src=x>", "5", "JFK", "LHR", "1,234"])
    expect(page.locator("#intake-check")).to_contain_text("with “Key column”")
    expect(page.locator("#intake-confirm")).to_be_disabled()
    pick(page, key="<i>from</i>", value="miles")
    page.locator("#answers").get_by_label("Decimal mark").select_option("point")
    expect(page.locator("#detected")).to_contain_text("<i>from</i>")
    expect(page.locator("#intake :is(i, img)")).to_have_count(0)
    press(page, NEW)
    expect(column(page, "count")).to_have_text(["1,239"])


def test_a_cell_that_looks_like_an_option_is_quoted_as_it_is(page, expect):
    visit(page)
    drop(page, "a.csv", "key,value\nx,a ?key=b\n")
    expect(page.locator("#intake-check")).to_contain_text("'a ?key=b' is not a number")
    pick(page, value="None: count the rows")
    press(page, NEW)
    expect(column(page, "count")).to_have_text(["1"])


def test_a_log_is_counted_by_one_of_its_columns(page, expect):
    visit(page)
    drop(page, "a.log", '192.0.2.1 - - [10/Oct/2023:13:55:36 +0000] "GET /a HTTP/1.1" 200 512\n' * 2)
    expect(page.locator("#intake-check.warning")).to_contain_text("looks like a log")
    pick(page, key="client", value="bytes")
    press(page, NEW)
    expect(column(page, "count")).to_have_text(["1,024"])


def test_a_column_can_say_insert_or_delete(page, expect):
    visit(page)
    drop(page, "a.csv", "key,value,op\nx,5,I\nx,2,D\n")
    page.get_by_label("Insert or delete column", exact=True).select_option(label="op")
    expect(page.locator("#update-rows td")).to_have_text(["x", "5", "x", "−2"])
    press(page, NEW)
    expect(column(page, "count")).to_have_text(["3"])


def test_a_field_that_is_not_offered_can_be_typed(page, expect):
    visit(page)
    drop(page, "a.jsonl", '{"tags": ["x", "y"]}\n')
    pick(page, key="Type a name or a number…")
    page.get_by_label("Key column: name or number").fill("tags.1")
    press(page, NEW)
    expect(column(page, "key")).to_have_text(["y"])


def test_a_workbook_asks_for_its_sheet(page, expect):
    visit(page)
    drop(page, "a.xlsx", workbook(May=[["key", "value"], ["x", 1]], June=[["key", "value"], ["y", 2]]))
    page.locator("#answers").get_by_label("Sheet").select_option("June")
    expect(page.locator("#file-rows td")).to_have_text(["y", "2"])


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [("a.png", b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "an image"), ("a.json", "{", "JSON")],
    ids=["binary", "JSON"],
)
def test_a_file_that_cannot_be_read_is_explained(page, expect, name, content, cause):
    visit(page)
    drop(page, name, content)
    expect(page.locator("#intake-check.error p")).to_contain_text(cause)
    expect(page.locator("#intake-confirm")).to_be_disabled()


def test_a_file_over_the_limit_is_explained(page, expect):
    with running_server(max_body_bytes="1MB") as server:
        visit(page, server.url)
        page.set_input_files("#file", {"name": "a.txt", "mimeType": "", "buffer": b"x\n" * 2**22})
        expect(page.locator("#intake-check.error")).to_contain_text("SKETCH_MAX_BODY_BYTES")


def test_columns_are_joined_and_what_is_skipped_is_shown_before_and_after(page, http, expect):
    visit(page)
    drop(page, "a.csv.xz", lzma.compress(b"from,to,km\nJFK,SFO,7\nJFK,SFO,<b>\n"))
    pick(page, key="from", value="km")
    press(page, "Join another column to the key")
    page.get_by_label("Joined to the key", exact=True).select_option(label="to")
    page.locator("#answers").get_by_label("Bad rows").select_option("skip")
    expect(page.locator("#intake-check.warning")).to_contain_text("1 row was skipped (line 3)")
    press(page, NEW)
    expect(page.locator("#outcomes .warning")).to_contain_text("1 row was skipped (line 3)")
    assert top(http, "a") == {"JFK,SFO": 7}


def test_a_large_file_shows_its_first_rows_at_once_and_waits_for_the_check_of_all(page, expect):
    requests = []
    page.route("**/preview?*", lambda route: requests.append(route) or len(requests) > 1 or route.continue_())
    visit(page)
    large = b"key,value\n" + b"x,1\n" * 300_000 + b"y,many\n"
    with page.expect_request(lambda request: "preview" in request.url and len(requests) > 0):
        page.set_input_files("#file", {"name": "a.csv", "mimeType": "", "buffer": large})
    expect(page.locator("#file-rows tbody tr")).to_have_count(8)
    expect(page.locator("#intake-confirm")).to_be_disabled()
    requests[1].continue_()
    expect(page.locator("#intake-check")).to_contain_text("Line 300002")


def test_several_files_follow_the_first_until_one_needs_a_look(page, http, expect):
    visit(page)
    alike = "city,km,seats\nOslo,2,100\n"
    drop_all(page, {"1.csv": alike, "2.csv": alike, "3.csv": "city,miles\nOslo,50\n", "4.csv": alike})
    pick(page, key="city", value="km")
    press(page, NEW)
    expect(page.locator("#intake-check")).to_contain_text("there is no column 'km'")
    assert top(http, "1") == {"Oslo": 4}
    press(page, "Skip this file")
    press(page, "Add to the open sketch")
    expect(page.locator("#outcomes .good")).to_have_count(3)
    assert (names(http), top(http, "1")) == (["1"], {"Oslo": 6})


def test_several_files_can_each_have_a_sketch(page, http, expect):
    visit(page)
    drop_all(page, {"a.csv": TABLE, "b.csv": TABLE})
    page.get_by_label("Then add the other file").uncheck()
    press(page, NEW)
    expect(page.locator("#intake-title")).to_have_text("Add b.csv")
    page.get_by_role("radio", name="A new sketch").check()
    press(page, NEW)
    expect(page.locator("#name")).to_have_text("b")
    assert top(http, "a") == top(http, "b") == {"x": 2}


def test_a_file_whose_reply_was_lost_counts_once(page, http, expect):
    def lose_reply(route):
        headers = {name: route.request.headers[name] for name in ("content-type", "idempotency-key")}
        http.post("/v1/sketches/a/updates", content=ROWS, headers=headers).raise_for_status()
        route.abort()

    visit(page)
    page.route("**/updates", lose_reply, times=1)
    drop(page, "a.json", ROWS)
    press(page, NEW)
    expect(page.locator("#intake-error")).to_contain_text("only once")
    press(page, NEW)
    expect(page.locator("#outcomes .good")).to_be_visible()
    assert top(http, "a") == {"x": 2}


def test_a_downloaded_sketch_opens_as_a_new_one_or_merges_back(page, http, expect):
    create(http, "a", {"x": 2}, seed=7)
    visit(page)
    with page.expect_download() as download:
        press(page, "Download sketch")
    state = download.value.path().read_bytes()
    assert download.value.suggested_filename == "a.sketch"
    assert state == http.get("/v1/sketches/a/state").content
    drop(page, "a.sketch", state)
    press(page, NEW)
    expect(page.locator("#name")).to_have_text("a-2")
    expect(page.locator("#intake")).to_be_hidden()
    drop(page, "a.sketch", state)
    add_to_open_sketch(page)
    expect(column(page, "count")).to_have_text(["4"])


def test_on_a_phone_the_verdict_is_in_view_and_the_keyboard_confirms(page, http, expect):
    page.set_viewport_size({"width": 320, "height": 640})
    visit(page)
    drop(page, f"{'n' * 90}.csv", f"key,value,{'h' * 300}\n{'k' * 500},1,1\n")
    expect(page.locator("#intake-check.good")).to_be_in_viewport(ratio=1)
    assert page.locator("#intake-dialog").evaluate("it => it.scrollWidth <= it.clientWidth")
    page.get_by_label("Name of the sketch").fill("typed")
    page.keyboard.press("Enter")
    expect(page.locator("#main")).to_be_focused()
    assert names(http) == ["typed"]
