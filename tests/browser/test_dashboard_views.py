import pytest

from benchmarks.coverage import outcome_of
from tests.browser.chromium import play_sample
from tests.browser.steps import add, column, create, press, visit

pytestmark = pytest.mark.browser

HOSTILE = [
    "<img src=x onerror=document.title='run'>",
    "</td><script>document.title='run'</script>",
    '"1e5" \\ 007',
    "=SUM(A1) [bold]&amp; #?",
]


def test_a_sketch_is_created_searched_and_deleted_by_keyboard(page, http, expect):
    visit(page)
    expect(page.get_by_role("heading", name="Find the heavy hitters")).to_be_visible()

    def tab_to(target):
        for _ in range(30):
            page.keyboard.press("Tab")
            if target.evaluate("it => it === document.activeElement"):
                return
        pytest.fail(f"Tab never reaches {target}")

    tab_to(page.get_by_role("button", name="New sketch"))
    page.keyboard.press("Enter")
    page.keyboard.type("site:a\n")
    expect(page.get_by_text("No updates yet")).to_be_visible()
    add(http, "site:a", {"x": 3})
    tab_to(page.get_by_label("Key to look up"))
    page.keyboard.type("x\n")
    expect(page.locator("#point strong")).to_have_text("3")
    tab_to(page.get_by_role("button", name="Delete sketch"))
    page.keyboard.press("Enter")
    tab_to(page.get_by_role("button", name="Delete the sketch"))
    page.keyboard.press("Enter")
    expect(page.locator("#welcome")).to_be_visible()
    assert http.get("/v1/sketches").json()["items"] == []


def test_refused_parameters_are_explained_and_a_seed_keeps_its_digits(page, http, expect):
    visit(page)
    press(page, "New sketch")
    page.get_by_label("Name", exact=True).fill("a")
    page.get_by_text("Size and parameters").click()
    page.get_by_label("Alpha").fill("2")
    page.get_by_label("Seed").fill(str(2**64 - 1))
    press(page, "Create")
    expect(page.locator("#create-error")).to_contain_text("0.99")
    page.get_by_label("A peak").check()
    press(page, "Create")
    expect(page.locator("#kind")).to_contain_text("max")
    assert http.get("/v1/sketches/a").json()["parameters"]["seed"] == str(2**64 - 1)


def test_the_chart_the_norm_and_a_lookup_follow_another_writer(page, http, expect):
    create(http, "a", {"x": 5, "y": 3})
    visit(page)
    expect(column(page, "key")).to_have_text(["x", "y"])
    page.get_by_label("Key to look up").fill("y")
    press(page, "Look up")
    add(http, "a", {"x": -5, "y": 1000.5})
    expect(column(page, "count")).to_have_text(["1,003.5"])
    expect(page.locator("#point strong")).to_have_text("1,003.5")
    expect(page.locator("#sketches")).to_contain_text("4 updates")
    expect(page.locator("#norm")).to_be_hidden()
    page.get_by_text("Technical details").click()
    expect(page.locator("#norm-meaning")).to_contain_text("Each count is raised to the power 0.9")
    norm = http.get("/v1/sketches/a/norm").json()["estimate"]
    assert float(page.inner_text("#norm").replace(",", "")) == pytest.approx(norm, rel=1e-3)


def test_counts_keep_every_digit(page, http, expect):
    create(http, "a", {"x": 2**53 + 1})
    visit(page)
    expect(column(page, "count")).to_have_text(["9,007,199,254,740,993"])
    expect(page.locator("#total")).to_have_text("9,007,199,254,740,993")


def test_keys_stay_text(page, http, expect):
    keys = [*HOSTILE, "\x1b[31mred\u202e\n"]
    create(http, "a", {key: 10 - rank for rank, key in enumerate(keys)})
    visit(page)
    expect(column(page, "key")).to_have_text([*HOSTILE, r"\u{1b}[31mred\u{202e}\u{a}"])
    for key in HOSTILE:
        page.get_by_label("Key to look up").fill(key)
        press(page, "Look up")
        expect(page.locator("#point")).to_have_text(f"{key}{10 - keys.index(key)}exact")
    expect(page.locator("main :is(img, script)")).to_have_count(0)
    expect(page).to_have_title("a · stablesketch")


def test_the_sample_shows_bounds_and_where_the_guarantee_ends(page, http, expect):
    create(http, "sample", {"mine": 1})
    visit(page)
    play_sample(page)
    visit(page, "/#sketch=sample-2")
    assert http.get("/v1/sketches/sample").json()["updates"] == 1
    sketch = http.get("/v1/sketches/sample-2").json()
    assert 0 < sketch["total"] < sketch["updates"]
    expect(page.get_by_text("The guarantee ends here")).to_be_visible()
    expect(column(page, "bounds").filter(has_text=" to ").first).to_be_visible()
    items = http.get("/v1/sketches/sample-2/heavy-hitters?k=15").json()["items"]
    expect(column(page, "key")).to_have_text([item["key"] for item in items])
    proven = page.locator("#hitters .proven").count()
    assert http.get(f"/v1/sketches/sample-2/heavy-hitters?k={proven}").json()["guaranteed"]


def test_the_likely_interval_stands_apart_from_the_certain_bounds(page, http, expect):
    sketch = outcome_of("Merged", "An eighth of the default", 0).sketch
    http.put("/v1/sketches/a/state", content=sketch.to_bytes()).raise_for_status()
    visit(page)
    first = sketch.heavy_hitters(15, confidence=0.99).items[0]
    likely = f"99% likely: {first.likely_lower:,} to {first.likely_upper:,}"
    expect(column(page, "bounds").first).to_have_text(f"{first.lower:,} to {first.upper:,}{likely}")
    expect(page.locator("#hitters .interval").first).to_be_visible()
    expect(page.locator("#likely-legend")).to_be_visible()
    page.locator("#lookup-key").fill(first.key)
    press(page, "Look up")
    expect(page.locator("#point")).to_contain_text("99% likely")


def test_on_a_phone_the_likely_interval_leaves_the_estimate_beside_its_key(page, http):
    sketch = outcome_of("Merged", "An eighth of the default", 0).sketch
    http.put("/v1/sketches/a/state", content=sketch.to_bytes()).raise_for_status()
    page.set_viewport_size({"width": 375, "height": 900})
    visit(page)
    column(page, "chance").first.wait_for()
    key, count, plot, chance = page.evaluate(
        "names => names.map(name => document.querySelector(`#hitters .${name}`).getBoundingClientRect().top)",
        ["key", "count", "plot", "chance"],
    )
    assert count == pytest.approx(key, abs=2)
    assert count < plot < chance


def test_negative_counts_rank_by_magnitude_and_have_no_norm(page, http, expect):
    create(http, "a", {"up": 4, "down": -9})
    visit(page)
    expect(column(page, "count")).to_have_text(["−9", "4"])
    expect(page.locator("#signed-note")).to_contain_text("This sketch has a negative count")
    expect(page.locator("#signed")).to_be_checked()
    expect(page.locator("#signed")).to_be_disabled()
    expect(page.locator("#norm-note")).to_contain_text("negative")
    add(http, "a", {"down": 10})
    expect(page.locator("#signed")).not_to_be_checked()
    expect(page.locator("#signed-note")).to_be_empty()


def test_the_note_about_negative_counts_follows_the_box_which_a_sketch_remembers(page, http, expect):
    create(http, "a", {"x": 4})
    create(http, "b", {"y": 4})
    visit(page)
    page.get_by_role("checkbox", name="Counts may be negative").check()
    expect(page.locator("#signed-note")).to_contain_text("Counts may be negative")
    visit(page, "/#sketch=b")
    expect(page.locator("#signed")).not_to_be_checked()
    visit(page, "/#sketch=a")
    page.reload()
    expect(page.locator("#signed")).to_be_checked()
    page.locator("#signed").uncheck()
    expect(page.locator("#signed-note")).to_be_empty()


def test_a_new_sketch_cannot_take_a_name_in_use(page, http, expect):
    create(http, "a", {"x": 1})
    visit(page)
    press(page, "New sketch")
    page.get_by_label("Name", exact=True).fill("a")
    press(page, "Create")
    expect(page.locator("#create-error")).to_contain_text("already a sketch named a")


def test_the_comparison_is_shown_only_on_one_of_several_max_sketches(page, http, expect):
    create(http, "east", kind="max")
    create(http, "sums")
    visit(page)
    expect(page.locator("#name")).to_have_text("east")
    expect(page.locator("#compare")).to_be_hidden()
    create(http, "west", kind="max")
    page.reload()
    expect(page.locator("#compare").get_by_label("east")).to_be_checked()
    visit(page, "/#sketch=sums")
    expect(page.locator("#compare")).to_be_hidden()


def test_max_sketches_are_compared(page, http, expect):
    create(http, "east", {"x": 5, "y": 1}, kind="max")
    create(http, "west", {"y": 4}, kind="max")
    create(http, "other", kind="max", seed=1)
    visit(page)
    page.locator("#compare").get_by_label("west").check()
    figures = page.locator("#comparison strong")
    expect(figures).to_have_count(2)
    assert [float(text) for text in figures.all_inner_texts()] == pytest.approx([9, 8], rel=0.1)
    page.locator("#compare").get_by_label("other").check()
    expect(page.locator("#comparison .error")).to_contain_text("seed")


def test_a_long_list_comes_in_pages(page, http, expect):
    for number in range(101):
        create(http, f"s{number:03}", kind="max", measurements=16, tracked_keys=0)
    visit(page)
    expect(page.locator("#sketches a")).to_have_count(100)
    press(page, "Show more")
    page.get_by_role("link", name="s100").click()
    expect(page.locator("#name")).to_have_text("s100")


@pytest.mark.parametrize("width", [320, 768, 1300])
def test_nothing_spills_sideways(page, http, expect, width):
    create(http, "n" * 128, {"k" * 1000: 2**59 + 1, "y": 1})
    page.set_viewport_size({"width": width, "height": 700})
    visit(page)
    expect(column(page, "key")).to_have_count(2)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.locator("#chart").evaluate("it => it.scrollWidth <= it.clientWidth")
