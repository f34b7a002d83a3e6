"""Windows and groups. Most sketches follow an event clock, and no answer depends on when a test runs."""

import time
from datetime import UTC, datetime

import pytest

from tests.browser.chromium import play_sample
from tests.browser.steps import add_to_open_sketch, column, create, drop, pick, press, visit

pytestmark = pytest.mark.browser

NOON = int(datetime(2024, 3, 1, 12, tzinfo=UTC).timestamp())
TEN_MINUTES = {"window": "10m", "step": "1m", "clock": "event", "tracked_keys": 64, "measurements": 256}
MARKUP = "<img src=x onerror=document.title='run'>&key=#"


def send(http, rows):
    """Each row is a minute past noon, a key, a value and perhaps a group."""
    fields = ("time", "key", "value", "group")
    updates = [dict(zip(fields, (NOON + 60 * minute, *rest), strict=False)) for minute, *rest in rows]
    http.post("/v1/sketches/a/updates", json={"updates": updates}).raise_for_status()


@pytest.fixture
def trends(http):
    """Over ten minutes, one key rises from 1 to 10 and another falls from 20 to 2. A third stays at 3."""
    create(http, "a", groups=5, **TEN_MINUTES)
    send(http, [(minute, "up", minute + 1, "DE") for minute in range(10)])
    send(http, [(minute, "down", 20 - 2 * minute, "US") for minute in range(10)])
    send(http, [(minute, "flat", 3, "DE") for minute in range(10)])


def choose(page, menu, label):
    page.get_by_role("combobox", name=menu).select_option(label=label)


def choose_span(page, start, end):
    choose(page, "Range", "From and to…")
    page.get_by_label("From", exact=True).fill(start)
    page.get_by_label("To", exact=True).fill(end)
    press(page, "Show the range")


def test_a_range_and_a_group_narrow_every_figure_and_outlast_a_reload(page, trends, expect):
    visit(page)
    expect(column(page, "count")).to_have_text(["110", "55", "30"])
    page.get_by_label("Key to look up").fill("up")
    press(page, "Look up")
    choose(page, "Range", "Last 5 minutes")
    expect(column(page, "count")).to_have_text(["40", "30", "15"])
    expect(page.locator("#point strong")).to_have_text("40")
    choose(page, "Group", "DE")
    expect(column(page, "key")).to_have_text(["up", "flat"])
    page.reload()
    expect(page.locator("#updates, #total")).to_have_text(["10", "55"])
    expect(page.locator("#span")).to_have_text("2024-03-01 12:05 to 12:10 (UTC)")
    expect(page.locator("#selection option:checked")).to_have_text(["Last 5 minutes", "DE"])
    expect(page.locator("#sketches")).to_contain_text("30 updates")
    page.go_back()
    expect(page.locator("#selection option:checked")).to_have_text(["Last 5 minutes", "All groups"])
    expect(page.locator("#total")).to_have_text("85")


@pytest.mark.parametrize("time_zone", ["America/New_York"])
def test_a_span_is_typed_and_shown_in_the_browsers_time_zone(page, trends, expect):
    visit(page)
    choose_span(page, "2024-03-01T07:02:30", "2024-03-01T07:04")
    expect(page.locator("#span")).to_have_text("2024-03-01 07:02 to 07:04 (America/New_York)")
    expect(column(page, "count")).to_have_text(["30", "7", "6"])
    expect(page.locator(".movers li")).to_have_text(["up+4", "down−8"])


def test_a_backwards_span_is_explained_and_shows_no_figure(page, trends, expect):
    visit(page)
    choose_span(page, "2024-03-01T12:04", "2024-03-01T12:02")
    expect(page.locator("#verdict.error")).to_contain_text("cannot be listed")
    expect(page.locator("#updates, #total, #norm")).to_have_text(["–"] * 3)
    expect(page.locator("#timeline")).to_be_hidden()
    choose(page, "Range", "All that is kept")
    expect(page.locator("#total")).to_have_text("195")


def test_the_lines_pass_through_each_steps_counts(page, trends, expect):
    visit(page)
    expect(page.locator("#lines .tick")).to_have_text(["0", "5", "10", "15", "20"])
    for rank, counts in enumerate([range(20, 0, -2), range(1, 11), [3] * 10]):
        points = page.locator(f".line.series-{rank}").get_attribute("d").removeprefix("M").split()
        drawn = [tuple(map(float, point.split(","))) for point in points]
        assert drawn == [(step + 0.5, 100 - 5 * count) for step, count in enumerate(counts)]


def test_a_step_is_read_by_keyboard_or_by_pointer(page, trends, expect):
    visit(page)
    summary, keys = page.locator("#step-summary"), page.locator("#step-keys li")
    expect(summary).to_have_text("2024-03-01 12:09 to 12:10: 3 updates so far")
    page.get_by_role("slider", name="Step of time").press("ArrowLeft")
    expect(summary).to_have_text("2024-03-01 12:08 to 12:09: 3 updates, 3 a minute")
    expect(keys).to_have_text(["down4", "up9", "flat3"])
    page.locator("#lines").hover(position={"x": 5, "y": 50})
    expect(keys).to_have_text(["down20", "up1", "flat3"])


def test_the_rate_is_that_of_the_latest_whole_step_and_follows_a_writer(page, http, trends, expect):
    visit(page)
    expect(page.locator("#rate")).to_contain_text("3 a minute")
    send(http, [(9, "flat", 1, "DE")] * 87 + [(10, "flat", 1, "DE")])
    expect(page.locator("#rate")).to_contain_text("1.5 a second")
    expect(page.locator("#span")).to_contain_text("12:01 to 12:11")


def test_a_key_keeps_its_colour_when_it_is_overtaken(page, http, trends, expect):
    visit(page)
    send(http, [(9, "new", 1000, "DE")])
    expect(page.locator("#step-keys bdi")).to_have_text(["new", "down", "up", "flat"])
    expect(page.locator("#step-keys .series-0 bdi")).to_have_text("down")


def test_no_line_crosses_a_gap_that_the_timeline_leaves_out(page, http, expect):
    create(http, "a", **TEN_MINUTES)
    send(http, [(-500_000, "x", 4), (0, "x", 1), (1, "x", 2)])
    visit(page)
    expect(page.locator(".dot.series-0")).to_have_attribute("d", "M0.5,0.00h0")
    expect(page.locator(".line.series-0")).to_have_attribute("d", "M1.5,75.00 2.5,50.00")


def test_what_rose_and_fell_is_of_the_range_or_of_half_the_window(page, trends, expect):
    visit(page)
    expect(page.locator("#rose li, #fell li")).to_have_text(["up+25", "down−50"])
    expect(page.locator("#changes-note")).to_contain_text("12:05 to 12:10, against the 5 minutes before")
    expect(page.locator("#changes-rest")).to_have_text("No other key changed.")
    choose(page, "Range", "Last minute")
    expect(page.locator("#rose li, #fell li")).to_have_text(["up+1", "down−2"])
    choose(page, "Group", "US")
    expect(page.locator("#rose li, #fell li")).to_have_text(["down−2"])


def test_a_change_is_listed_only_if_its_direction_is_proven_and_the_rest_are_bounded(page, http, expect):
    create(http, "a", **TEN_MINUTES | {"tracked_keys": 8, "measurements": 16, "recoverable_keys": 0})
    send(http, [(0, "fell", 9000), (9, "rose", 5000)])
    send(http, [(minute, f"{minute}-{n}", 1) for minute in (0, 9) for n in range(1000)])
    reply = http.get("/v1/sketches/a/heavy-hitters?last=5m&minus=previous&k=10").json()
    unproven = [item for item in reply["items"] if item["lower"] <= 0 <= item["upper"]]
    assert unproven
    most = max(reply["unlisted_upper"], *(max(-item["lower"], item["upper"]) for item in unproven))
    visit(page)
    expect(page.locator(".movers bdi")).to_have_text(["rose", "fell"])
    expect(page.locator("#changes-rest")).to_have_text(f"No other key changed by more than {most:,}.")


def test_a_range_whose_previous_one_is_gone_shows_the_reason_and_no_changes(page, trends, expect):
    visit(page)
    expect(page.locator(".movers li")).to_have_count(2)
    choose_span(page, "2024-03-01T12:01", "2024-03-01T12:05")
    expect(page.locator("#changes-note")).to_contain_text("the window keeps nothing before")
    expect(page.locator(".movers li")).to_have_count(0)
    expect(column(page, "count")).to_have_text(["60", "14", "12"])


@pytest.mark.parametrize("year", [2001, 2201])
def test_the_open_step_of_a_wall_clock_does_not_depend_on_the_browsers_clock(page, http, expect, year):
    create(http, "a", **TEN_MINUTES | {"window": "10d", "step": "1d", "clock": "wall"})
    row = {"key": "x", "value": 7, "time": time.time() - 3 * 86_400}
    http.post("/v1/sketches/a/updates", json={"updates": [row]}).raise_for_status()
    page.clock.set_fixed_time(datetime(year, 1, 1, tzinfo=UTC))
    visit(page)
    expect(page.locator("#step-summary")).to_contain_text("0 updates so far")
    expect(page.locator("#rate")).to_have_text("0 a day in the latest whole step")
    expect(page.locator("#rose li")).to_have_text(["x+7"])


def test_a_max_sketch_has_lines_of_peaks_and_no_changes(page, http, expect):
    create(http, "a", kind="max", **TEN_MINUTES)
    send(http, [(0, "x", 9), (1, "x", 2), (1, "x", 5)])
    visit(page)
    expect(page.locator("#step-keys li")).to_have_text(["x5"])
    expect(column(page, "count")).to_have_text(["9"])
    expect(page.locator("#changes")).to_be_hidden()


def test_groups_and_keys_stay_text_and_may_be_called_anything(page, http, expect):
    create(http, "a", groups=5, **TEN_MINUTES)
    send(http, [(0, "x", 1, "other"), (9, MARKUP, 2, MARKUP), (9, "x", 4, "a\u202eb")])
    visit(page)
    for label, count in [("other", "1"), (r"a\u{202e}b", "4"), (MARKUP, "2")]:
        choose(page, "Group", label)
        expect(column(page, "count")).to_have_text([count])
    expect(page.locator("#step-keys bdi, #rose bdi")).to_have_text([MARKUP] * 2)
    expect(page.locator("main img")).to_have_count(0)


def test_a_group_beyond_the_menu_is_chosen_by_its_name(page, http, expect):
    create(http, "a", groups=2000)
    columns = {"keys": ["x"] * 1001, "values": [*range(1, 1002)], "groups": [f"g{n:04}" for n in range(1001)]}
    http.post("/v1/sketches/a/updates", json=columns).raise_for_status()
    visit(page)
    expect(page.locator("#range, #timeline, #changes").filter(visible=True)).to_have_count(0)
    choose(page, "Group", "Type a name…")
    page.get_by_label("Its name").fill("g1000")
    press(page, "Show the group")
    expect(column(page, "count")).to_have_text(["1,001"])
    expect(page.locator("#group option:checked")).to_have_text("g1000")


def test_a_selection_is_left_behind_with_its_sketch(page, http, trends, expect):
    create(http, "plain", {"x": 7})
    visit(page, "/#sketch=a&last=3m&group=absent")
    expect(page.get_by_text("No updates here")).to_be_visible()
    expect(page.locator("#selection option:checked")).to_have_text(["Last 3 minutes", "absent"])
    page.get_by_role("link", name="plain").click()
    expect(column(page, "count")).to_have_text(["7"])
    expect(page.locator("#selection, #timeline, #changes").filter(visible=True)).to_have_count(0)


def test_the_dialog_creates_a_sketch_with_a_window_and_groups(page, http, expect):
    visit(page)
    press(page, "New sketch")
    page.get_by_text("Window and groups").click()
    fields = {
        "Name": "a",
        "Window": "1h",
        "Step": "7m",
        "Most groups": "20",
        "Most memory, in bytes": "9000000",
    }
    for label, text in fields.items():
        page.get_by_label(label, exact=True).fill(text)
    choose(page, "Clock", "The rows’ times")
    press(page, "Create")
    expect(page.locator("#create-error")).to_contain_text("does not divide")
    page.get_by_label("Step", exact=True).fill("5m")
    press(page, "Create")
    expect(page.locator("#kind")).to_contain_text("12 steps of 5 minutes with rows, and up to 20 groups")
    asked = {"window": "1h", "step": "5m", "clock": "event", "groups": 20, "memory_bytes": 9_000_000}
    assert asked.items() <= http.get("/v1/sketches/a").json()["parameters"].items()
    example = page.inner_text("#update-command").split("'")[1]
    assert http.post("/v1/sketches/a/updates", content=example).json()["accepted"] == 1


def test_a_files_times_and_groups_can_be_named_and_its_late_rows_are_shown(page, trends, expect):
    visit(page, "/#sketch=a&group=FR")
    drop(page, "a.csv", "key,value,at,land\nx,2,01/03/2024 13:09,FR\nx,5,01/03/2024 09:00,FR\n")
    page.get_by_text("More options").click()
    page.get_by_label("Time zone").fill("Europe/Paris")
    page.get_by_label("Time format").fill("%d/%m/%Y %H:%M")
    page.get_by_label("The open sketch").check()
    pick(page, time="at", group="land")
    expect(page.locator("#update-rows tbody tr").first).to_have_text("x22024-03-01 12:09FR")
    expect(page.locator("#intake-check")).to_contain_text("1 late update left out")
    add_to_open_sketch(page)
    expect(page.locator("#outcomes .warning")).to_contain_text("Added 1 update")
    expect(page.locator("#outcomes p").filter(has_text="too old")).to_have_count(1)
    expect(page.locator("#step-keys li")).to_have_text(["x2"])


def test_a_column_of_times_or_groups_gives_the_new_sketch_a_window_or_groups(page, http, expect):
    visit(page)
    drop(page, "a.csv", "key,at,land\nx,2024-03-01T12:00:00Z,FR\nx,2024-03-01T12:30:00Z,DE\n")
    expect(page.get_by_label("Time to keep")).to_be_hidden()
    pick(page, time="at", group="land")
    page.get_by_label("Time to keep").fill("2h")
    press(page, "Add to a new sketch")
    expect(column(page, "count")).to_have_text(["2"])
    parameters = http.get("/v1/sketches/a").json()["parameters"]
    assert {"window": "2h", "clock": "event", "groups": 100}.items() <= parameters.items()


@pytest.mark.parametrize(
    ("parameters", "roles"),
    [({"groups": 5, "kind": "max"}, ["Group"]), (TEN_MINUTES, ["Insert or delete", "Time"])],
)
def test_only_the_columns_that_the_open_sketch_can_use_are_offered(page, http, expect, parameters, roles):
    create(http, "a", **parameters)
    visit(page)
    drop(page, "a.csv", "key,value\nx,2\n")
    page.get_by_label("The open sketch").check()
    offered = page.locator("#pickers label").filter(visible=True)
    expect(offered).to_have_text([f"{role} column" for role in ("Key", "Value", *roles)])


def test_a_merged_state_reports_the_rows_that_were_too_old(page, http, trends, expect):
    create(http, "b", groups=5, **TEN_MINUTES | {"clock": "wall"})
    visit(page, "/#sketch=b")
    drop(page, "a.sketch", http.get("/v1/sketches/a/state").content)
    add_to_open_sketch(page)
    expect(page.locator("#outcomes .warning")).to_contain_text("30 late updates left out")


def test_the_sample_ends_on_an_hour_with_trends_and_groups(page, expect):
    visit(page)
    play_sample(page)
    expect(page.locator("#name")).to_have_text("sample-requests")
    expect(page.locator("#step-keys li")).to_have_count(5)
    expect(page.locator("#rate")).to_contain_text("a second")
    expect(page.locator("#rose bdi").first).to_have_text("tickets.example")
    expect(page.locator("#fell bdi").first).to_have_text("api.eu.example")
    choose(page, "Group", "BR")
    expect(column(page, "key").first).to_have_text("tickets.example")


@pytest.mark.parametrize("width", [320, 768, 1300])
def test_nothing_about_time_spills_sideways(page, http, expect, width):
    create(http, "a", groups=5, **TEN_MINUTES | {"window": "10d", "step": "1d"})
    send(http, [(1440 * day, "k" * 500, 2**50 * day, "g" * 500) for day in range(10)])
    page.set_viewport_size({"width": width, "height": 700})
    visit(page, f"/#sketch=a&from=2024-03-07T00:00:00Z&to=2024-03-11T00:00:00Z&group={'g' * 500}")
    expect(page.locator("#step-keys li, #rose li")).to_have_count(2)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
