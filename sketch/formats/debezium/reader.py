"""The reader of Debezium's events, in which the options name the columns of the table."""

import re
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sketch.columns.decimals import NUMERAL
from sketch.errors import quoted
from sketch.formats.choice import note_unread_time
from sketch.formats.debezium.changes import Change, Changes
from sketch.formats.debezium.old_rows import OldRows
from sketch.formats.debezium.schema import DAYS, Column, decoded, schema_of
from sketch.formats.json.cells import STRING, are, text_of
from sketch.formats.json.fields import fields_of, paths_in
from sketch.formats.json.files import opened
from sketch.formats.json.layout import is_one_a_line
from sketch.formats.json.records import Run, Walk, lines_of
from sketch.formats.json.table import Rows, Table
from sketch.formats.masks import matching
from sketch.formats.report import Places
from sketch.formats.source import Columns, Source
from sketch.jit.kernel import Mask

_SOURCE = "source."
_TOMBSTONES = re.compile(rb"^null\b", re.MULTILINE | re.IGNORECASE)
_BASE64 = "^([A-Za-z0-9+/]{4})*[A-Za-z0-9+/]{2}([A-Za-z0-9+/][A-Za-z0-9+/=]|==)$"
_FEW_DIGITS = "^[0-9]{1,5}$"  # As days they reach the year 2243, and as seconds only 2 January 1970.
_UNTYPED = Column()


def read_debezium(source: Source) -> Iterator[Columns]:
    source.options = source.options._replace(op=None)
    head, parts = opened(source)
    events = _TOMBSTONES.sub(b"", head).strip()
    in_lines = not events or (not events.startswith(b"[") and is_one_a_line(events))
    return _ChangeTable(source).read(lines_of(source, parts) if in_lines else Walk(source, parts, None))


class _ChangeTable(Table):
    """Its records are the old and the new rows of the events."""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        own = [path for path in self.paths if not path.startswith(_SOURCE)]
        self._changes = Changes(source)
        self._old_rows = OldRows(source, own, self._required)
        self._schema_of = lru_cache(maxsize=16)(schema_of)
        self._in_plain_text: set[str] = set()
        """The columns of values whose text has been shown not to be base64."""

    def _of_records(self, run: Run) -> Columns:
        if not (changes := self._changes.of(run)):
            return Columns({"key": [pa.array([], pa.large_string())]}, np.empty(0, np.int64))
        records = [change.row for change in changes]
        schemas = [self._schema_of(change.event.schema) for change in changes]
        for change, schema in zip(changes, schemas, strict=True):
            self._old_rows.check(change.row, change.op != "I", schema, change.origin, change.where)
        rows = Rows(self._source, Places([it.where.numbers[0] for it in changes], run.places.unit))
        literals = {
            path: self._decoded(path, column, [it.get(path, _UNTYPED) for it in schemas], rows)
            for path, column in self._literals(changes).items()
        }
        columns = self.of_literals(literals, rows)
        note_unread_time(self._source, paths_in(records[0]))
        self._note_fields(records)
        ops = pa.array([change.op for change in changes], pa.large_string()).filter(rows.good)
        return columns._replace(by_role=columns.by_role | {"op": [ops]})

    def _literals(self, changes: list[Change]) -> dict[str, pa.Array]:
        """A path such as source.ts_ms that a row does not have is looked for in its event."""
        literals = fields_of([change.row for change in changes], self.paths).literals
        if inner := [path.removeprefix(_SOURCE) for path in self.paths if path.startswith(_SOURCE)]:
            sources = [it.event.source or b"{}" for it in changes]
            for path, column in fields_of(sources, inner).literals.items():
                literals[_SOURCE + path] = pc.coalesce(literals[_SOURCE + path], column)
        return literals

    def _decoded(self, path: str, literals: pa.Array, types: list[Column], rows: Rows) -> pa.Array:
        """With decimals as numbers, and dates and times as text."""
        if literals.null_count == len(literals):
            return literals
        if path in (*self._roles.get("value", ()), *self._roles.get("less", ())):
            untyped = np.array([it.type != "string" and not it.is_encoded for it in types])
            self._refuse_base64(path, literals, untyped & are(literals, STRING), rows)
        elif path in self._roles.get("time", ())[:1] and not self._options.time_format:
            days = matching(literals, _FEW_DIGITS)
            types = [
                Column(name=DAYS) if day and not it.type else it for it, day in zip(types, days, strict=True)
            ]
        if not (any(it.is_encoded for it in {*types}) or are(literals, b"{").any()):
            return literals
        cells, wrong = literals.to_pylist(), np.zeros(len(literals), np.bool_)
        for at, column in enumerate(types):
            try:
                cells[at] = cells[at] and decoded(cells[at], column)
            except ValueError:
                wrong[at] = True
        fault = "is not valid base64, or has no valid scale"
        rows.reject(wrong, f"a decimal {fault}", f"the decimal in {quoted(path)} {fault}", "correct it")
        return pa.array(cells, literals.type)

    def _refuse_base64(self, path: str, literals: pa.Array, strings: Mask, rows: Rows) -> None:
        """With no schema, "1234" may be that number or three bytes. One such as "12.5" settles its column."""
        if not strings.any():
            return
        text = text_of(literals).view(pa.large_binary())
        # A double may be spelled Infinity.
        encoded = strings & matching(text, _BASE64) & ~matching(text, "^Infinity$")
        numerals = strings & matching(text, NUMERAL)
        if self._options.decimal or (numerals & ~encoded).any():
            self._in_plain_text.add(path)
        certain = encoded & (matching(text, "=$") if path in self._in_plain_text else ~numerals)
        remedy = "set value.converter.schemas.enable=true or decimal.handling.mode=string in the connector"
        if (at := rows.first(certain)) is not None:
            cause = f"the value {quoted(text[at].as_py().decode())} looks like a decimal in base64"
            raise rows.places(certain).error(f"{cause}, whose scale only a schema gives; {remedy}")
        if path not in self._in_plain_text and (at := rows.first(encoded)) is not None:
            cause = f"the value {quoted(text[at].as_py().decode())} may be a number, or a decimal in base64"
            plain = f"say {self._options.spell('decimal', 'point')} if decimal.handling.mode is string"
            other = "and otherwise set value.converter.schemas.enable=true"
            raise rows.places(encoded).error(f"{cause}; {plain}, {other}", "decimal", ["point"])
