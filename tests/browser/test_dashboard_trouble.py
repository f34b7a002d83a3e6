import pytest

from tests.browser.steps import add_to_open_sketch, column, create, drop, press, visit
from tests.server import running_server

pytestmark = pytest.mark.browser


def test_a_token_unlocks_as_much_as_it_may(page, expect):
    def enter(token):
        press(page, "Token")
        page.get_by_label("Token", exact=True).fill(token)
        press(page, "Save")

    writer, reader = "a-token-that-writes", "a-token-that-reads"
    with running_server(token=writer, read_token=reader) as server:
        server.headers["Authorization"] = f"Bearer {writer}"
        create(server, "a", {"x": 1})
        visit(page, server.url)
        expect(page.get_by_text("This service needs a token")).to_be_visible()
        enter("wrong")
        expect(page.get_by_text("did not accept")).to_be_visible()
        enter(reader)
        expect(column(page, "count")).to_have_text(["1"])
        page.reload()
        with page.expect_download():
            press(page, "Download sketch")
        drop(page, "a.json", '{"keys": ["x"]}')
        expect(page.locator("#intake-check")).to_contain_text("may only read")
        press(page, "Cancel")
        enter(writer)
        drop(page, "a.json", '{"keys": ["x"]}')
        add_to_open_sketch(page)
        expect(column(page, "count")).to_have_text(["2"])
        enter("")
        expect(page.locator("#sketch")).to_be_hidden()


def test_an_outage_is_shown_until_it_ends(page, http, expect):
    create(http, "a", {"x": 1})
    visit(page)
    page.route("**/v1/**", lambda route: route.fulfill(status=502, body="<h1>Bad Gateway</h1>"))
    expect(page.locator("#outage")).to_contain_text("HTTP 502. These figures may be out of date")
    page.unroute("**/v1/**")
    expect(page.locator("#connection")).to_have_text("Live")
    expect(page.locator("#outage")).to_be_hidden()


def test_a_sketch_deleted_elsewhere_is_said_to_be_gone(page, http, expect):
    create(http, "a")
    visit(page)
    http.delete("/v1/sketches/a")
    expect(page.get_by_text("There is no such sketch")).to_be_visible()
    expect(page.locator("#sketches a")).to_have_count(0)


def test_a_damaged_sketch_is_listed_with_its_remedy(page, expect):
    listing, problem = {"items": [], "next": None, "damaged": ["a"]}, {"detail": "restore a backup"}
    page.route("**/v1/sketches?*", lambda route: route.fulfill(json=listing))
    refusal = {"status": 409, "json": problem, "content_type": "application/problem+json"}
    page.route("**/v1/sketches/a", lambda route: route.fulfill(**refusal))
    visit(page)
    expect(page.locator("#sketches")).to_contain_text("damaged")
    expect(page.get_by_text("Restore a backup")).to_be_visible()
    expect(page.get_by_role("button", name="Delete")).to_be_visible()


def test_only_the_pages_own_files_are_served_and_under_a_strict_policy(http):
    for path in ("/", "/dashboard/main.js"):
        policy = http.get(path).headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy
        assert "unsafe" not in policy
    assert http.get("/dashboard/absent.js").status_code == 404
    assert not {"/", "/dashboard/{file}"} & set(http.get("/openapi.json").json()["paths"])
