import codecs
import csv
import io

import pytest

from tests.browser.steps import create, press, visit

pytestmark = pytest.mark.browser

PLAIN = ["example.org", "/a,b", "Zürich 東京", 'say "hi"']
CONVERTED = ["007", "1e5", "1-2", "1" * 25, "MARCH1", "TRUE", "50%", "12:30", "#N/A", "'x", " x", ""]
FORMULAS = ["=A1+A2", "+1", "-1", "@SUM(A1)", "a;=A1"]
UNFIT_FOR_A_FORMULA = ["\t=A1", "\r=A1", '="&A1&"', "1\n2", "9" * 300]


def downloaded(page):
    with page.expect_download() as download:
        press(page, "Download CSV")
    content = download.value.path().read_bytes()
    assert (download.value.suggested_filename, content[:3]) == ("a.csv", codecs.BOM_UTF8)
    return content.decode("utf-8-sig")


def test_no_key_is_left_for_a_spreadsheet_to_convert_or_run(page, http, expect):
    cells = {key: key for key in PLAIN} | {key: f'="{key}"' for key in CONVERTED + FORMULAS}
    cells |= {key: f"'{key}" for key in UNFIT_FOR_A_FORMULA}
    create(http, "a", {key: 100 - rank for rank, key in enumerate(cells)})
    visit(page)
    page.locator("#k").select_option("50")
    expect(page.locator("#hitters .proven")).to_have_count(len(cells))
    assert [row["key"] for row in csv.DictReader(io.StringIO(downloaded(page), newline=""))] == [
        *cells.values()
    ]


def test_the_list_that_is_shown_is_downloaded_with_plain_numbers(page, http):
    create(http, "a", groups=2)
    rows = {"keys": ["x", "y", "z"], "values": [1234567.5, -3, 9], "groups": ["FR", "FR", "DE"]}
    http.post("/v1/sketches/a/updates", json=rows).raise_for_status()
    visit(page, "/#sketch=a&group=FR")
    assert downloaded(page).splitlines() == [
        "key,estimate,lower,upper,likely_lower,likely_upper,guaranteed",
        '"x",1234567.5,1234567.5,1234567.5,1234567.5,1234567.5,yes',
        '"y",-3,-3,-3,-3,-3,yes',
    ]
