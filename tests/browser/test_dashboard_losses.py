"""Nothing is lost, counted twice or falsely bounded without a word, and what is called ready goes in."""

import pytest

from tests.app.calls import top
from tests.browser.steps import (
    add_to_open_sketch,
    column,
    create,
    drop,
    drop_all,
    enter,
    pick,
    press,
    visit,
)
from tests.server import running_server

pytestmark = pytest.mark.browser

NEW = "Add to a new sketch"
TABLE = "key,value\nx,2\n"
ONE_STEP = {"window": "1h", "step": "1h", "clock": "event"}


def day(number):
    return "time,key\n" + "".join(
        f"2025-01-0{number}T{it // 6:02}:{it % 6}0:00Z,d{number}\n" for it in range(144)
    )


def add_at(http, name, time, value=1):
    update = {"key": "x", "value": value, "time": time}
    http.post(f"/v1/sketches/{name}/updates", json={"updates": [update]}).raise_for_status()


def lose_next_reply(page, route):
    """In the page itself, as Playwright cannot send on a body that is a file."""
    script = """route => {
        const real = fetch;
        window.fetch = async (address, options) => {
            const reply = await real(address, options);
            if (!address.includes(route)) return reply;
            window.fetch = real;
            throw new TypeError();
        };
    }"""
    page.evaluate(script, route)


def test_files_stop_at_one_that_would_push_earlier_updates_out(page, http, expect):
    visit(page)
    drop_all(page, {"1.csv": day(1), "2.csv": day(2)})
    pick(page, time="time")
    press(page, NEW)
    expect(page.locator("#intake-check.warning")).to_contain_text("pushes 144 earlier updates out")
    assert top(http, "1") == {"d1": 144}
    press(page, "Add to the open sketch")
    expect(page.locator("#outcomes .warning")).to_contain_text("144 earlier updates")


def test_a_typed_update_or_a_merge_tells_what_it_pushed_out(page, http, expect):
    for name, time in ("a", "2025-01-01T10:00:00Z"), ("b", "2025-01-03T10:00:00Z"):
        create(http, name, **ONE_STEP)
        add_at(http, name, time)
    visit(page)
    expect(page.locator("#kind")).to_contain_text("the newest 1 step of 1 hour with rows")
    page.get_by_label("Time", exact=True).fill("2025-01-02T10:00")
    enter(page, "Add", "y", "1")
    expect(page.locator("#entry-outcome")).to_contain_text("pushes 1 earlier update out")
    press(page, "Merge or subtract")
    press(page, "Merge")
    expect(page.locator("#outcomes")).to_contain_text("pushes 1 earlier update out")


def test_late_rows_name_the_control_that_would_keep_them(page, expect):
    visit(page)
    drop(page, "a.csv", day(1))
    pick(page, time="time")
    page.get_by_label("Time to keep").fill("1m")
    expect(page.locator("#intake-check.warning")).to_contain_text("choose a longer “Time to keep”")


@pytest.mark.parametrize("form", ["sketch", "csv"])
@pytest.mark.parametrize("ticked", [True, False])
def test_a_file_that_may_leave_a_negative_count_offers_the_box_ticked(page, http, expect, form, ticked):
    create(http, "a", {"x": 2})
    visit(page)
    drop(
        page,
        f"b.{form}",
        "key,value\nx,3\nx,-1\n" if form == "csv" else http.get("/v1/sketches/a/state").content,
    )
    expect(page.locator("#intake-signed")).to_be_checked()
    page.locator("#intake-signed").set_checked(ticked)
    press(page, NEW)
    expect(page.locator("#name")).to_have_text("b")
    expect(page.locator("#signed")).to_be_checked(checked=ticked)


def test_a_file_without_deletes_leaves_the_box_clear(page, expect):
    visit(page)
    drop(page, "a.csv", TABLE)
    press(page, NEW)
    expect(column(page, "count")).to_have_text(["2"])
    expect(page.locator("#signed")).not_to_be_checked()


@pytest.mark.parametrize(("time", "overdraws"), [("10:00", False), ("10:05", True), ("09:59", True)])
def test_a_typed_delete_is_judged_by_its_own_step(page, http, expect, time, overdraws):
    create(http, "a", window="1h", clock="event")
    add_at(http, "a", "2025-01-01T10:00:00Z", 9)
    visit(page)
    page.get_by_label("Time", exact=True).fill(f"2025-01-01T{time}")
    enter(page, "Delete", "x", "5")
    expect(column(page, "count")).to_have_text(["4"])
    expect(page.locator("#signed")).to_be_checked(checked=overdraws)


def test_a_difference_whose_reply_was_lost_is_signed_and_counts_once_after_a_reload(page, http, expect):
    def subtract():
        press(page, "Merge or subtract")
        page.get_by_label("Subtract the other").check()
        page.get_by_text("Into a", exact=True).click()
        press(page, "Subtract")

    create(http, "a", {"x": 5})
    create(http, "b", {"x": 2})
    visit(page)
    lose_next_reply(page, "/merge")
    subtract()
    expect(page.locator("#merge-error")).to_contain_text("only once")
    page.reload()
    expect(page.locator("#signed")).to_be_checked()
    subtract()
    expect(page.locator("#outcomes")).to_contain_text("not counted again")
    assert top(http, "a") == {"x": 3}


def test_a_typed_update_counts_once_though_another_write_and_a_refusal_come_between(page, http, expect):
    create(http, "a")
    visit(page)
    lose_next_reply(page, "/updates")
    enter(page, "Add", "x", "2")
    expect(page.locator("#entry-outcome")).to_contain_text("only once")
    enter(page, "Add", "y", "1")
    expect(page.locator("#entry-outcome")).to_contain_text("Added 1 to y")
    page.route("**/updates", lambda route: route.fulfill(status=503), times=1)
    for said in ("503", "not counted again"):
        enter(page, "Add", "x", "2")
        expect(page.locator("#entry-outcome")).to_contain_text(said)
    assert top(http, "a") == {"x": 2, "y": 1}


@pytest.mark.parametrize(("choices", "said"), [({}, "not counted again"), ({"key": "key"}, "did go in")])
def test_a_file_whose_reply_was_lost_counts_once_if_it_is_dropped_again(page, http, expect, choices, said):
    create(http, "a")
    visit(page)
    lose_next_reply(page, "/updates")
    drop(page, "a.csv", TABLE)
    add_to_open_sketch(page)
    expect(page.locator("#intake-error")).to_contain_text("only once")
    press(page, "Cancel")
    drop(page, "a.csv", TABLE)
    pick(page, **choices)
    add_to_open_sketch(page)
    expect(page.get_by_text(said)).to_be_visible()
    assert top(http, "a") == {"x": 2}


def test_a_file_dropped_during_a_write_waits_to_be_confirmed_whatever_escape_did(page, http, expect):
    held = []
    page.route("**/updates", lambda route: held.append(route), times=1)
    visit(page)
    drop(page, "a.csv", TABLE)
    with page.expect_request("**/updates"):
        press(page, NEW)
    for _ in range(2):
        page.keyboard.press("Escape")
    expect(page.locator("#intake")).to_be_visible()
    drop(page, "b.csv", "key,value\ny,1\n")
    held[0].continue_()
    expect(page.locator("#intake-title")).to_have_text("Add b.csv")
    page.get_by_role("radio", name="A new sketch").check()
    press(page, NEW)
    expect(page.locator("#name")).to_have_text("b")
    assert (top(http, "a"), top(http, "b")) == ({"x": 2}, {"y": 1})


def test_columns_of_one_heading_are_shown_and_picked_by_number(page, expect):
    visit(page)
    drop(page, "a.csv", "k,v,v\nx,1,100\n")
    expect(page.locator("#file-rows td")).to_have_text(["x", "1", "100"])
    pick(page, value="v (column 3)")
    press(page, NEW)
    expect(column(page, "count")).to_have_text(["100"])


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [("junk.sketch", "hello", "comes from “Download sketch”"), ("a.csv", "", "nothing to add")],
)
def test_a_file_that_holds_nothing_cannot_be_confirmed(page, expect, name, content, said):
    visit(page)
    drop(page, name, content)
    expect(page.locator("#intake-check")).to_contain_text(said)
    expect(page.locator("#intake-confirm")).to_be_disabled()


def test_a_full_service_offers_only_the_open_sketch(page, expect):
    with running_server(max_sketches=1) as server:
        create(server, "a")
        visit(page, server.url)
        drop(page, "b.csv", TABLE)
        expect(page.locator("#intake-check")).to_contain_text("SKETCH_MAX_SKETCHES")
        expect(page.locator("#intake-confirm")).to_be_disabled()
        add_to_open_sketch(page)
        expect(column(page, "count")).to_have_text(["2"])


def test_the_whole_lines_of_a_log_are_counted_only_if_they_are_chosen(page, http, expect):
    line = '192.0.2.1 - - [10/Oct/2023:13:55:36 +0000] "GET /a HTTP/1.1" 200 512'
    visit(page)
    drop(page, "a.log", f"{line}\n" * 2)
    expect(page.locator("#intake-check")).to_contain_text("needs a choice")
    expect(page.locator("#intake-confirm")).to_be_disabled()
    pick(page, key="The whole line")
    press(page, NEW)
    expect(column(page, "count")).to_have_text(["2"])
    assert top(http, "a") == {line: 2}


@pytest.mark.parametrize(("typed", "taken"), [("0.0000001", "0"), ("1.2345678", "1.234568")])
def test_a_typed_value_is_reported_as_it_was_rounded(page, http, expect, typed, taken):
    create(http, "a")
    visit(page)
    enter(page, "Add", "x", typed)
    expect(page.locator("#entry-outcome .warning strong")).to_have_text(f"Added {taken} to x.")


def test_on_a_phone_the_open_sketch_is_in_view_in_the_strip(page, http, expect):
    for name in "abcdef":
        create(http, name)
    page.set_viewport_size({"width": 360, "height": 640})
    visit(page, "/#sketch=f")
    expect(page.locator("#name")).to_have_text("f")
    expect(page.locator("#sketches [aria-current]")).to_be_in_viewport(ratio=0.99)
