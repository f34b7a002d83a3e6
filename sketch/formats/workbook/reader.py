"""One sheet of a workbook, as a table."""

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from sketch.errors import FileError, quoted
from sketch.formats.choice import matches
from sketch.formats.confinement import confined
from sketch.formats.containers.streams import joined
from sketch.formats.csv.reader import read_csv
from sketch.formats.report import listed
from sketch.formats.source import Columns, Source
from sketch.formats.workbook import decoder

_AS_WRITTEN = {"delimiter": ",", "encoding": "utf-8", "quotes": "csv"}
_BEYOND_FLOATS = r"^-?\d[.,]\d{16}E\+\d+$"
_COMMA_IN_DOUBT = r"^\D*[1-9]\d{0,2},\d{3}\D*$"


class _Sheet(NamedTuple):
    name: str
    hidden: bool
    filled: bool


def read_workbook(source: Source) -> Iterator[Columns]:
    options = source.options
    with confined(source, decoder.__file__, _unreadable) as program:
        program.tell([options.sheet is not None, "," if options.decimal == "comma" else "."])
        output = program.output()
        sheets, has_errors = json.loads(_line(output))
        if has_errors:
            cause = "the workbook holds errors such as #N/A, which are read as empty cells"
            source.report.warn(f"{cause}; a row with nothing else is skipped")
        if (name := _choose(source, [_Sheet(*sheet) for sheet in sheets])) is None:
            return
        program.tell(name)
        source.detected["sheet"], source.has_numbers_as_text = name, True
        table = replace(source, stream=joined(output, source), options=options._replace(**_AS_WRITTEN))  # type: ignore[arg-type]
        for columns in read_csv(table):
            source.has_strays = table.has_strays
            by_role = {
                role: [_restored(source, it) for it in cells] for role, cells in columns.by_role.items()
            }
            yield Columns(by_role, columns.lines, typed=True)
    for fact in _AS_WRITTEN:
        source.detected.pop(fact, None)


def _line(output: Iterator[bytes]) -> bytes:
    """The decoder's first line, after which it waits to be told the sheet."""
    line = b""
    while not line.endswith(b"\n"):
        line += next(output)
    return line


def _choose(source: Source, sheets: list[_Sheet]) -> str | None:
    options, names = source.options, [sheet.name for sheet in sheets]
    if options.sheet is not None:
        numbers = [str(number) for number in range(1, len(names) + 1)]
        if found := matches(names, [options.sheet]) or matches(numbers, [options.sheet]):
            return names[found[0]]
        raise _offer_sheets(source, f"there is no sheet {quoted(options.sheet)}", names)
    shown = [sheet.name for sheet in sheets if sheet.filled and not sheet.hidden]
    if len(shown) > 1:
        raise _offer_sheets(source, "several sheets hold data", shown)
    if hidden := [sheet.name for sheet in sheets if sheet.filled and sheet.hidden]:
        cause = f"hidden sheets were skipped: {listed(hidden)}"
        source.report.warn(f"{cause}; to read one, name it with {options.spell('sheet')}")
    return next(iter(shown), None)


def _offer_sheets(source: Source, cause: str, names: list[str]) -> FileError:
    remedy = f"choose one of {listed(names)} with {source.options.spell('sheet')}"
    return FileError(f"{cause}; {remedy}", option="sheet", choices=names)


def _restored(source: Source, cells: pa.Array) -> pa.Array:
    if pc.any(pc.match_substring_regex(cells, _BEYOND_FLOATS)).as_py():
        cause = "some numbers have more digits than a workbook keeps, so they may have been rounded"
        source.report.warn(f"{cause}; store them as text")
    if not source.options.decimal and pc.any(pc.match_substring_regex(cells, _COMMA_IN_DOUBT)).as_py():
        cause = "in values stored as text, such as 1,234, the comma is taken to group thousands"
        source.report.warn(f"{cause}; if it marks decimals, say {source.options.spell('decimal', 'comma')}")
    return pc.replace_substring(cells, decoder.LINE_BREAK, "\n")


def _unreadable(fault: str) -> FileError:
    if "password" in fault.lower():
        return FileError("the workbook is encrypted; save it without its password")
    return FileError(f"this is not a valid workbook ({quoted(fault)}); open it, and save the table as CSV")
