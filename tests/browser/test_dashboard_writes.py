"""Typing an update, and merging or subtracting sketches."""

from decimal import Decimal

import pytest

from tests.app.calls import describe, top
from tests.browser.steps import column, create, enter, names, press, visit

pytestmark = pytest.mark.browser


def lose_reply(route):
    route.fetch()
    route.abort()


def test_a_typed_update_and_delete_keep_their_text_and_every_digit(page, http, expect):
    key = '<b>"007\\'
    create(http, "a")
    visit(page)
    enter(page, "Add", key, str(2**53 + 3))
    expect(page.locator("#entry-outcome")).to_have_text(f"Added 9,007,199,254,740,995 to {key}.")
    enter(page, "Delete", key, "02")
    expect(column(page, "count")).to_have_text(["9,007,199,254,740,993"])
    expect(page.locator("#signed")).not_to_be_checked()
    assert top(http, "a") == {key: 2**53 + 1}


@pytest.mark.parametrize("value", ["1,234", "-1", ""])
def test_a_value_that_could_be_misread_is_not_sent(page, http, expect, value):
    create(http, "a")
    visit(page)
    enter(page, "Delete", "x", value)
    expect(page.locator("#entry-value:invalid")).to_be_focused()
    enter(page, "Add", "x", "0.5")
    expect(column(page, "count")).to_have_text(["0.5"])
    assert (top(http, "a"), describe(http, "a")["updates"]) == ({"x": Decimal("0.5")}, 1)


def test_deleting_more_than_a_key_has_allows_for_negative_counts(page, http, expect):
    create(http, "a", {"x": 1})
    visit(page)
    enter(page, "Delete", "x", "3")
    expect(page.locator("#entry-outcome")).to_contain_text("below zero")
    expect(page.locator("#signed")).to_be_checked()
    expect(column(page, "count")).to_have_text(["−2"])


def test_a_max_sketch_offers_no_delete_and_no_subtraction(page, http, expect):
    create(http, "a", {"x": 5}, kind="max")
    create(http, "b", {"x": 7}, kind="max")
    visit(page)
    enter(page, "Add", "x", "6")
    expect(column(page, "count")).to_have_text(["6"])
    expect(page.locator("#entry").locator("input, button").filter(visible=True)).to_have_count(3)
    press(page, "Merge or subtract")
    expect(page.get_by_label("Subtract the other")).to_be_hidden()
    press(page, "Merge")
    expect(column(page, "count")).to_have_text(["7"])


@pytest.mark.parametrize("time_zone", ["Europe/Paris"])
def test_an_update_takes_a_local_time_and_a_group_where_the_sketch_has_them(page, http, expect):
    create(http, "a", window="1h", clock="event", groups=5)
    visit(page)
    page.get_by_label("In the group").fill("FR")
    enter(page, "Add", "x", "2")
    expect(page.locator("#entry-time:invalid")).to_be_focused()
    page.get_by_label("Time", exact=True).fill("2024-03-01T13:00")
    press(page, "Add")
    expect(column(page, "count")).to_have_text(["2"])
    assert top(http, "a", group="FR", **{"from": "2024-03-01T12:00:00Z", "to": "2024-03-01T12:01:00Z"}) == {
        "x": 2
    }


def test_an_update_that_is_too_old_is_said_to_have_changed_nothing(page, http, expect):
    create(http, "a", window="1h")
    visit(page)
    page.get_by_label("Time", exact=True).fill("2020-01-01T00:00")
    enter(page, "Add", "x", "2")
    expect(page.locator("#entry-outcome .warning")).to_contain_text("Nothing was changed")


def test_an_update_whose_reply_was_lost_counts_once_and_the_next_counts_again(page, http, expect):
    create(http, "a")
    visit(page)
    page.route("**/updates", lose_reply, times=1)
    enter(page, "Add", "x", "2")
    expect(page.locator("#entry-outcome")).to_contain_text("only once")
    for count in (2, 4):
        press(page, "Add")
        expect(page.locator("#entry-outcome")).to_contain_text("Added")
        assert top(http, "a") == {"x": count}


@pytest.fixture
def pair(page, http):
    create(http, "a", {"x": 5, "y": 1})
    create(http, "b", {"x": 2})
    visit(page)
    press(page, "Merge or subtract")


def test_a_merge_goes_into_a_new_sketch_and_counts_once(page, http, pair, expect):
    page.route("**/merge", lose_reply, times=1)
    press(page, "Merge")
    expect(page.locator("#merge-error")).to_contain_text("only once")
    press(page, "Merge")
    expect(page.locator("#name")).to_have_text("a-and-b")
    assert [top(http, name) for name in names(http)] == [{"x": 5, "y": 1}, {"x": 7, "y": 1}, {"x": 2}]


def test_a_difference_allows_for_negative_counts(page, pair, expect):
    page.get_by_label("Subtract the other").check()
    press(page, "Subtract")
    expect(page.locator("#name")).to_have_text("a-minus-b")
    expect(column(page, "count")).to_have_text(["3", "1"])
    expect(page.locator("#signed")).to_be_checked()


def test_a_merge_goes_into_a_sketch_that_exists_only_if_that_is_chosen(page, http, pair, expect):
    page.get_by_label("Name of the result").fill("b")
    press(page, "Merge")
    expect(page.locator("#merge-error")).to_contain_text("already a sketch named b")
    page.get_by_text("Into a", exact=True).click()
    press(page, "Merge")
    expect(column(page, "count")).to_have_text(["7", "1"])
    assert (names(http), top(http, "b")) == (["a", "b"], {"x": 2})


@pytest.mark.parametrize(
    ("parameters", "reason"),
    [
        ({"seed": 1}, "They differ in seed (0 and 1)"),
        ({"kind": "max"}, "a holds sums and b holds peaks"),
        ({"window": "1h"}, "b has a window of time and a does not"),
    ],
)
def test_sketches_that_do_not_match_are_told_apart_and_nothing_is_made(
    page, http, expect, parameters, reason
):
    create(http, "a")
    create(http, "b", **parameters)
    visit(page)
    press(page, "Merge or subtract")
    press(page, "Merge")
    expect(page.locator("#merge-error")).to_contain_text(f"do not match. {reason}")
    assert names(http) == ["a", "b"]
