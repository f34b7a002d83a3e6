import pytest

from tests.sketch.formats.logs.counting import totals
from tests.sketch.formats.reading import refusal

IIS = """\
#Software: Microsoft Internet Information Services 10.0
#Fields: date c-ip cs(User-Agent) cs(Referer) sc-bytes
2024-01-01 192.0.2.1 "A b" 5
2024-01-01 192.0.2.2 B - 7
#Date: 2024-01-02 00:00:00
#Fields: c-ip date
192.0.2.1 2024-01-02
#Fields: sc-bytes date c-ip
100 2024-01-03 192.0.2.2
"""
ZEEK = """\
#separator \\x09
#set_separator\t,
#empty_field\t(empty)
#unset_field\t-
#fields\tts\tid.orig_h\tquery\tbytes
#types\ttime\taddr\tstring\tcount
1.0\t192.0.2.1\t"a b\\x09\\xc3\\xa9\\\\\t5
1.1\t192.0.2.1\t(empty)\t-
1.2\t192.0.2.2\t-\t7
#close\t2024-01-01-01-00-00
"""
blocks = pytest.mark.parametrize("block", [None, 16, 2**22])


@blocks
def test_columns_are_followed_by_name_when_the_fields_change(block):
    assert totals(IIS, block=block, key="c-ip") == ({"192.0.2.1": 2, "192.0.2.2": 2}, "")
    assert totals(IIS, block=block, key=2, value="sc-bytes") == (
        {"192.0.2.1": 5, "192.0.2.2": 107},
        "1 row was skipped (line 7): the #Fields line above lacks 'sc-bytes'",
    )


def test_a_column_may_first_come_in_a_later_section():
    sums, warnings = totals("#Fields: a\nx\n#Fields: a b\nx y\n", key="b")
    assert sums == {"y": 1}
    assert "(line 2)" in warnings


def test_a_column_that_no_section_has_is_refused_with_the_choices():
    assert "c-ip" in refusal(IIS, key="client").choices


@pytest.mark.parametrize(
    "log",
    [
        "#Version: 1.0\n#Fields: date agent n\n2024\ta b\t2\n",
        '#Fields: date agent n\n2024 "a b" 2\n',
        '#Fields: date agent n \r\n2024 "a b" 2 \r\n',
        '#Fields: date,agent,n\ndate,agent,n\n2024,"a b",2\n',
    ],
)
def test_cells_may_be_parted_by_tabs_spaces_or_commas(log):
    assert totals(log, key="agent", value="n") == ({"a b": 2}, "")


def test_iis_has_no_quoting_and_others_double_a_quote():
    assert totals(IIS, key="cs(user-agent)")[0] == {'"A': 1, "B": 1}
    assert totals('#Fields: a b\n"x ""y"" z" 1\n', key="a")[0] == {'x "y" z': 1}


def test_a_ragged_row_counts_only_if_its_wanted_cells_are_whole_and_in_place():
    rows = ["/a 192.0.2.1 x 5", "/a 192.0.2.1 x", "/a 192.0.", "/a b 192.0.2.1 x 5", "/a 192.0.2.1 x 5 more"]
    log = "\n".join(["#Fields: uri ip agent n", *rows, '/a 192.0.2.1 "x 5'])
    sums, warnings = totals(log, key="ip")
    assert sums == {"192.0.2.1": 4}
    assert "2 rows were skipped (lines 4, 5)" in warnings
    assert totals(log, key="agent")[0] == {"x": 2}


def test_rows_above_the_first_fields_are_skipped():
    assert (
        totals("0.2.1 5\n" + IIS, key="c-ip")[1]
        == "1 row was skipped (line 1): no #Fields line above names the columns"
    )


@blocks
def test_zeek_logs_may_be_joined(block):
    other = "#separator \\x7c\n#unset_field|NONE\n#fields|bytes|id.orig_h\n30|192.0.2.2\nNONE|192.0.2.2\n"
    sums, warnings = totals(ZEEK + other + ZEEK, block=block, key="id.orig_h", value="bytes")
    assert sums == {"192.0.2.1": 10, "192.0.2.2": 44}
    assert warnings == "3 rows were skipped (lines 8, 15, 23): the value is '-', which stands for none"


def test_zeeks_escapes_are_undone_and_its_empty_field_is_empty():
    assert totals(ZEEK, key="query") == (
        {'"a b\té\\': 1, "-": 1},
        "1 row was skipped (line 8): the key is empty",
    )


@pytest.mark.parametrize("name", ["a.log", "a.csv", "a.tsv", "a.json"])
@pytest.mark.parametrize("options", [{}, {"delimiter": "space"}, {"delimiter": "tab"}])
def test_directives_outweigh_the_suffix_and_the_delimiter(name, options):
    assert totals(IIS, name, key="c-ip", **options)[0] == {"192.0.2.1": 2, "192.0.2.2": 2}
    assert totals(ZEEK, name, key=2, **options)[0] == {"192.0.2.1": 2, "192.0.2.2": 1}


def test_read_as_a_table_a_log_is_still_not_one_off():
    assert totals(ZEEK, format="tsv", quotes="literal", key="id.orig_h")[0] == {
        "192.0.2.1": 2,
        "192.0.2.2": 1,
    }
    assert "?format=w3c" in str(refusal(IIS.replace('"', ""), format="csv", key="sc-bytes"))
