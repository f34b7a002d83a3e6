"""A body's first rows with all their columns, for a user who has yet to choose among them.

The readers give only the columns that are asked for. So they are first asked for one that no file has, which
makes them offer those that there are, and then for all of these as the key.
"""

import io
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TypeAlias

import pyarrow as pa

from sketch.columns.convert import decoded
from sketch.columns.keys import as_text
from sketch.columns.spelling import spelled
from sketch.errors import FileError, InputError, quoted
from sketch.formats.containers.members import Member, members
from sketch.formats.csv.layout import LOG_WIDTH
from sketch.formats.detect import format_of, reader_of
from sketch.formats.options import TABLES, TEXT_FORMATS, Options
from sketch.formats.report import Report
from sketch.formats.source import Cells, Columns, Guard, Source

ROWS = 8
_MOST_FILLED, _LONGEST_CELL, _HEAD_BYTES, _MOST_TRIES = 40, 200, 2**18, 4
_ABSENT = "\N{SYMBOL FOR NULL}"
_READ_TOGETHER = (*TABLES, "xlsx", "arrow", "parquet")
"""In JSON and logs, a row that lacks one of the columns asked for would be left out."""

_Place: TypeAlias = tuple[int, int]
"""A row's line or number, and how many rows before it have the same."""
_Found: TypeAlias = dict[str, dict[_Place, str | None]]


@dataclass(frozen=True)
class FileColumn:
    """One of a file's columns, with its first cells as text. A cell that cannot be shown is null."""

    name: str
    """What an option calls it. That is its number if another column has the same heading."""
    heading: str
    cells: list[str | None]


def first_rows(
    body: bytes, labelled: str | None, options: Options, guard: Guard, report: Report
) -> list[FileColumn]:
    """`report` is of reading the body for its updates, as far as that got. It settles the layout.

    Of an archive, this shows the file that was refused, or else the first. Where the columns cannot be told,
    there are none: the refusal of the updates says why.
    """
    source = Source(io.BytesIO(body), options, None, guard)
    with suppress(InputError):
        for member in members(source, ""):
            if report.member in ("", source.report.member):
                known = report if report.member == source.report.member else Report()
                return _Sample(source, member, labelled, known).columns()
    return []


class _Sample:
    def __init__(self, source: Source, member: Member, labelled: str | None, known: Report) -> None:
        self._guard, self._data, detected = source.guard, source.stream.read(), known.detected
        labelled = member.format or (None if source.report.member else labelled)
        options = source.options
        self._format = format_of(source, member.head, member.suffix, labelled)
        self._is_plain_text = self._format == "lines"
        if self._is_plain_text:  # It is read as a log or a table as soon as a column is named.
            named = replace(source, options=options._replace(key=(_ABSENT,)))
            self._format = format_of(named, member.head, member.suffix, labelled)
        keys_only = options._replace(value=None, op=None, less=None, time=(), group=(), count=True)
        encoding = options.encoding or _text(detected.get("encoding"))
        self._options = keys_only._replace(bad_rows="skip", totals="keep", encoding=encoding)
        if "header" in detected:
            delimiter = _text(detected.get("delimiter"))
            self._options = self._options._replace(header=int(detected["header"] or 0), delimiter=delimiter)
        self._records: object = None
        self._headings: dict[str, str] = {}
        if self._format in TEXT_FORMATS or self._format == "pattern":
            self._cut_short()

    def columns(self) -> list[FileColumn]:
        names = self._names()
        if self._is_plain_text and len(names) < 2:  # Only a log has words enough to be worth choosing among.
            self._options = self._options._replace(delimiter=" ", header=None)
            if len(names := self._names()) < LOG_WIDTH:
                return []
        found: _Found = {}
        if self._format in _READ_TOGETHER and self._options.delimiter not in (" ", "space"):
            found = self._together(names)
        else:
            for name in names[:_MOST_FILLED]:
                with suppress(InputError):
                    found |= self._cells([name])
        places = sorted({place for cells in found.values() for place in cells})[:ROWS]
        cells = {name: [found.get(name, {}).get(place) for place in places] for name in names}
        return [FileColumn(name, self._headings.get(name, name), cells[name]) for name in names]

    def _cut_short(self) -> None:
        """To whole lines, where they can be told. An object of columns has no first rows to cut it to."""
        head = self._data[:_HEAD_BYTES]
        if len(self._data) > _HEAD_BYTES and (self._format != "json" or head.count(b"{") > ROWS):
            self._data = head if b"\0" in head else head[: head.rfind(b"\n") + 1] or head

    def _source(self, names: list[str]) -> Source:
        block = _HEAD_BYTES if self._format == "xlsx" else None  # Its decoder is confined either way.
        return Source(io.BytesIO(self._data), self._options._replace(key=(*names,)), block, self._guard)

    def _names(self) -> list[str]:
        """The key that was chosen comes last, as it tells in which array a JSON document has its rows."""
        source = self._source([_ABSENT, *self._options.key])
        try:
            for _ in reader_of(self._format)(source):
                pass
        except FileError as refusal:
            self._records = source.detected.get("records")
            if refusal.option == "key":
                return self._told_apart(refusal.choices)
            if refusal.option == "header" and refusal.choices and self._options.header is None:
                self._options = self._options._replace(header=int(refusal.choices[0]))
                return self._names()
        return []

    def _told_apart(self, headings: list[str]) -> list[str]:
        """Columns of one heading are named by number, unless that number is another's heading."""
        repeated = [heading for heading, times in Counter(headings).items() if times > 1]
        numbers = {heading: iter(self._numbers(heading)) for heading in repeated[:_MOST_FILLED]}
        names = []
        for heading in headings:
            name = next(numbers[heading], heading) if heading in numbers else heading
            if name not in headings:
                self._headings[name] = heading
            names.append(heading if name in headings else name)
        return [*dict.fromkeys(names)]

    def _numbers(self, heading: str) -> list[str]:
        """A reader that is asked for a repeated heading offers the numbers of its columns."""
        try:
            self._cells([heading])
        except FileError as refusal:
            return refusal.choices if refusal.option == "key" else []
        return []

    def _together(self, names: list[str]) -> _Found:
        """A column that the reader refuses is left without cells, and the fields inside it join `names`."""
        wanted = names[:_MOST_FILLED]
        for _ in range(_MOST_TRIES):
            try:
                return self._cells(wanted) if wanted else {}
            except InputError as refusal:
                if not (refused := [name for name in wanted if f"column {quoted(name)}" in refusal.cause]):
                    break
                inner = refusal.choices if isinstance(refusal, FileError) else []
                inner = [name for name in inner if name not in names]
                names += inner
                wanted = [name for name in wanted + inner if name not in refused][:_MOST_FILLED]
        return {}

    def _cells(self, names: list[str]) -> _Found:
        source = self._source(names)
        for run in reader_of(self._format)(source):
            if len(run.by_role["key"][0]) and source.detected.get("records") == self._records:
                columns = zip(names, run.by_role["key"], strict=True)
                return {name: dict(zip(_places(run), _shown(cells), strict=False)) for name, cells in columns}
        return {}


def _text(fact: object) -> str | None:
    return None if fact is None else str(fact)


def _places(run: Columns) -> list[_Place]:
    """An update in a change feed is two rows on one line."""
    numbers = next((it[:ROWS].tolist() for it in (run.lines, run.rows) if it is not None), range(ROWS))
    seen = Counter[int]()
    places = []
    for number in numbers:
        places.append((number, seen[number]))
        seen[number] += 1
    return places


def _shown(cells: Cells) -> list[str | None]:
    first = as_text(cells[:ROWS]) if isinstance(cells, list) else decoded(cells[:ROWS])
    with suppress(InputError):
        text = first.cast(pa.large_string()) if pa.types.is_floating(first.type) else spelled(first)
        raw = text.cast(pa.large_string()).view(pa.large_binary()).to_pylist()
        return [None if cell is None else _shortened(cell.decode(errors="replace")) for cell in raw]
    return []


def _shortened(cell: str) -> str:
    return cell if len(cell) <= _LONGEST_CELL else f"{cell[:_LONGEST_CELL]}…"
