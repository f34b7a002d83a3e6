import pytest

from tests.sketch.formats.packing import INPUTS, workbook
from tests.sketch.formats.reading import read, read_reporting, refusal

TABLE = [["key", "value"], ["a", 5]]


def test_a_workbook_is_told_by_its_content():
    pairs, detected = read((INPUTS / "t.xlsx").read_bytes(), "-")
    assert (pairs, detected["format"]) == ([("a", "5"), ("b", "3")], "xlsx")


def test_titles_and_totals_are_treated_as_in_csv_and_lines_are_rows():
    rows = [[], [None, "Sales\nby shop"], [], [None, "shop", "sum"], [None, "a\nb", 5], [None, "Total", 5]]
    error = refusal(data := workbook(one=rows))
    assert (error.line, error.option) == (6, "totals")
    assert read(data, totals="skip")[0] == [("a\nb", "5")]
    assert read(data, totals="skip", header=4, key=2, value=3)[0] == [("a\nb", "5")]


def test_cells_that_are_not_text_have_one_spelling_as_keys():
    cells = [7.0, "007", True, ('s="1"', 45293), ('s="2"', 45293.5), 2**53 - 1]
    pairs, _ = read(workbook(one=[["key"], *([cell] for cell in cells)]))
    spellings = ["7", "007", "true", "2024-01-02", "2024-01-02 12:00:00", "9007199254740991"]
    assert [key for key, _ in pairs] == spellings


def test_numbers_are_never_taken_for_thousands():
    pairs, report = read_reporting(workbook(one=[["key", "value"], ["a", 1.234]]))
    assert (pairs, report.warnings) == ([("a", "1.234")], [])


def test_numbers_stored_as_text_are_read_as_in_csv_beside_true_ones():
    def beside(text):
        return workbook(one=[["key", "value"], ["a", 1.234], ["b", text]])

    assert refusal(beside("1.000,5")).option == "decimal"
    for pairs, _ in (read(beside("1.000,5"), decimal="comma"), read(beside("$1,000.5"))):
        assert [float(value) for _, value in pairs] == [1.234, 1000.5]
    assert "decimal=comma" in read_reporting(beside("1,234"))[1].warnings[0]


def test_numbers_too_long_for_a_workbook_get_a_warning():
    _, report = read_reporting(workbook(one=[["key"], [1234567890123456789]]))
    assert "store them as text" in report.warnings[0]


def test_an_error_in_a_cell_is_not_a_value():
    assert refusal(workbook(one=[*TABLE, ["b", ('t="e"', "#DIV/0!")]])).line == 3


def test_a_row_of_errors_alone_gets_a_warning():
    pairs, report = read_reporting(workbook(one=[*TABLE, [('t="e"', "#N/A")]]))
    assert pairs == [("a", "5")]
    assert "#N/A" in report.warnings[0]


def test_one_of_several_sheets_must_be_chosen():
    data = workbook(one=TABLE, empty=[], two=[["key"], ["b"]])
    assert refusal(data).choices == ["one", "two"]
    assert read(data, sheet="Two")[0] == read(data, sheet=3)[0] == [("b", "1")]
    assert "no sheet" in str(refusal(data, sheet="three"))


def test_empty_sheets_are_passed_over_and_hidden_ones_with_a_word():
    pairs, report = read_reporting(workbook(empty=[], old=TABLE, new=TABLE, hidden=["old"]))
    assert (pairs, report.detected["sheet"]) == ([("a", "5")], "new")
    assert "'old'" in report.warnings[0]


@pytest.mark.parametrize("data", [workbook(one="<row><c><v>"), b"\xd0\xcf\x11\xe0" + bytes(600)])
def test_a_damaged_workbook_is_refused(data):
    assert "not a valid workbook" in str(refusal(data))
