import pytest

from tests.sketch.formats.reading import read, read_reporting, refusal

FLOW = "2 eni-1 192.0.2.1 443 4249 ACCEPT OK\n"
COUNTS = "  12 foo\n   3 bar baz\n   2 bar qux\n   1 x\n"


def keys(text, name="file.log", **options):
    return [key for key, _ in read(text, name, **options)[0]]


@pytest.mark.parametrize("stump", ["2 eni-1 192.0.", "2 eni-1 192.0.2.1 443 42"])
def test_a_line_cut_in_a_chosen_cell_is_skipped_though_there_is_no_header(stump):
    columns = {"key": 3, "value": 5} if "443" in stump else {"key": 3}
    pairs, report = read_reporting(FLOW * 3 + stump, "file.log", **columns)
    assert [key for key, _ in pairs] == ["192.0.2.1"] * 3
    assert report.detected["skipped"] == 1


def test_a_line_that_lost_its_start_is_skipped():
    assert keys(FLOW[2:] + FLOW * 3, key=3) == ["192.0.2.1"] * 3


@pytest.mark.parametrize("delimiter", " ,")
def test_a_header_below_headerless_rows_is_reported(delimiter):
    text = (FLOW * 3 + "version interface source port bytes action status\n" + FLOW) * 2
    (warning,) = read_reporting(text.replace(" ", delimiter), "file.log", key=3)[1].warnings
    assert warning.startswith("line 4 has words where other rows have numbers")


@pytest.mark.parametrize("odd", ["NA eni-1 host NA NA ACCEPT OK", "v2 eni-1 host https 42 ACCEPT OK"])
def test_a_row_that_only_lacks_some_numbers_is_not_taken_for_a_header(odd):
    assert read_reporting(f"{FLOW * 3}{odd}\n", "file.log", key=3)[1].warnings == []


def test_a_short_row_of_a_headerless_csv_is_reported():
    assert read("x,12,z\nx,12,z\ny,1", key=1, value=2)[1]["ragged"] == 1


@pytest.mark.parametrize("mark", ".,")
def test_the_first_lines_of_a_log_are_neither_a_title_nor_a_header(mark):
    events = ["INFO app started", "WARN app is rather slow", "INFO app has stopped"]
    log = "".join(f"2024-01-01 10:00:00{mark}123 {event}\n" for event in events)
    assert keys(log, key=3) == ["INFO", "WARN", "INFO"]


def test_a_short_first_line_is_skipped_and_reported():
    listing = "total 8\n" + "-rw-r--r-- 1 ann staff 10 x\n-rw-r--r-- 1 bob staff 20 y\n" * 2
    pairs, detected = read(listing, "-", key=3, value=5)
    assert (pairs, detected["skipped"]) == ([("ann", "10"), ("bob", "20")] * 2, 1)


def test_a_line_of_words_is_not_dropped_as_a_title():
    log = "INFO up 1\nWARN took too long\nINFO it took 5\nINFO it took 6\n"
    assert refusal(log, "-", key=1, delimiter="space").option == "header"
    assert keys(log, key=1, delimiter="space", header=0) == ["INFO", "WARN", "INFO", "INFO"]


def test_a_key_that_may_go_on_is_reported_with_advice_that_works():
    (warning,) = read_reporting(COUNTS, "-", key=2, value=1)[1].warnings
    assert "(lines 2, 3): words follow the key" in warning
    assert keys(COUNTS, pattern=r"(\d+) (.*)", key=2, value=1) == ["foo", "bar baz", "bar qux", "x"]


def test_a_heading_of_two_words_is_reported_with_advice_that_works():
    table = "CONTAINER ID  IMAGE  STATUS  PORT\nabc  nginx  Up  80\ndef  redis  Up  6379\n"
    assert "may not line up" in read_reporting(table, "-", key="IMAGE")[1].warnings[0]
    assert keys(table, key=2) == ["nginx", "redis"]


@pytest.mark.parametrize("delimiter", ",\t")
def test_a_stray_quote_does_not_make_spaces_the_delimiter(delimiter):
    assert keys(f'a "b c d{delimiter}y z\n' * 3, key=1, header=0) == ['a "b c d'] * 3


def test_a_column_that_is_asked_for_is_not_taken_for_a_marker():
    assert keys("# n\na 1\nb 2\n", key="#", delimiter="space") == ["a", "b"]
