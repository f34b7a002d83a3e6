"""Turning a table's rows into updates, with the converter that files use."""

import io
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from sketch.formats.converter import Converter
from sketch.formats.options import Options
from sketch.formats.report import Report
from sketch.formats.source import Cells, Columns, Source
from sketch.formats.updates import Updates

from .table import Table


class Rows(NamedTuple):
    signs: pa.Array
    """1 for a row that came in, and -1 for one that went out."""
    cells: list[pa.Array]
    """PostgreSQL's text for each followed column."""
    after_truncate: bool = False
    """The table was emptied just before them."""


class RowReader:
    """What becomes of a row depends on that row alone, so a delete always undoes its insert.

    A refused row would stay in the log and stop every later run. So rows that cannot count are skipped and
    long keys are shortened, and the report counts both.
    """

    def __init__(self, table: Table, options: Options, report: Report) -> None:
        self._table, self._options = table, options
        source = Source(io.BytesIO(), options._replace(bad_rows="skip"), report=report)
        self._converter = Converter(source, shorten=True)

    def updates(self, rows: Rows) -> Updates:
        if not len(rows.signs):
            return Updates([])
        columns = zip(self._table.columns, rows.cells, strict=True)
        cells = {name: _respelled(column, self._table.types[name]) for name, column in columns}
        by_role: dict[str, list[Cells]] = {"op": [rows.signs]}
        for role in self._options.roles:
            if names := self._options.columns(role):
                by_role[role] = [cells[name] for name in names]
        return self._converter.convert(Columns(by_role, typed=True))


def _respelled(cells: pa.Array, kind: str) -> pa.Array:
    """Drop PostgreSQL's own spelling (`t` for true, padding in `char`), so that keys match those of files."""
    if kind == "bool":
        return pc.equal(cells, "t")
    return pc.utf8_rtrim(cells, " ") if kind == "bpchar" else cells
