"""Tables whose columns are named by directives, lines that start with #, and may change on the way."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np
import pyarrow as pa

from sketch.errors import FileError, quoted
from sketch.formats.choice import Choice, Heading, choose, matches, note_choice, note_unread, pick
from sketch.formats.csv.cells import Records
from sketch.formats.encoding import Chunk
from sketch.formats.logs.lines import log_chunks
from sketch.formats.report import Places
from sketch.formats.source import Columns, Source
from sketch.jit.kernel import Ints, Mask

_DIRECTIVE = re.compile(rb'\n *"?(#[^\n]*)')
_NUMERIC = np.isin(np.arange(256), list(b"0123456789-"))
_MOST_SECTIONS = 2000
_SAMPLE = 200


class Dialect(Protocol):
    """What the directives have said so far."""

    @property
    def names(self) -> tuple[str, ...]: ...

    def after(self, directive: str) -> "Dialect": ...

    def split(self, rows: Chunk) -> tuple[Records, Ints]:
        """With how many cells each row has before its quotes go wrong."""

    def decode(self, cells: pa.Array) -> pa.Array: ...


class _Section(NamedTuple):
    dialect: Dialect
    rows: Chunk


def read_sections(source: Source, dialect: Dialect, own_time: Sequence[Sequence[str]]) -> Iterator[Columns]:
    columns = _Columns(source, own_time)
    for count, section in enumerate(_sections(source, dialect)):
        if source.block is None and count == _MOST_SECTIONS:
            raise FileError(f"the fields change more than {_MOST_SECTIONS:,} times; send the log in parts")
        records, intact = section.dialect.split(section.rows)
        if choice := columns.among(section.dialect.names, Places(records.lines)):
            kept = _readable(source, records, intact, len(section.dialect.names), choice)
            cells = partial(_cells, records, kept, section.dialect.decode)
            yield Columns(pick(choice, cells), records.lines[kept])
    columns.finish()


def _sections(source: Source, dialect: Dialect) -> Iterator[_Section]:
    """Rows that are read alike. A directive among them leaves an empty line, to keep their numbers."""
    for text, line in log_chunks(source):
        parts = _DIRECTIVE.split(b"\n" + text)
        rows, line = [parts[0]], line - 1
        for directive, following in zip(parts[1::2], parts[2::2], strict=True):
            if (changed := dialect.after(directive.decode(errors="replace"))) != dialect:
                if (before := b"\n".join(rows)).strip():
                    yield _Section(dialect, Chunk(before, line))
                dialect, rows, line = changed, [b""], line + before.count(b"\n")
            rows.append(following)
        if (before := b"\n".join(rows)).strip():
            yield _Section(dialect, Chunk(before, line))


def _cells(records: Records, kept: Mask, decode: Callable[[pa.Array], pa.Array], column: int) -> pa.Array:
    return decode(records.column(column, kept))


class _Columns:
    """They are chosen in the first section that has them all, and followed by name from there."""

    def __init__(self, source: Source, own_time: Sequence[Sequence[str]]) -> None:
        self._source, self._own_time = source, own_time
        self._chosen: dict[str, list[str]] = {}
        self._first: tuple[tuple[str, ...], Choice] = (), {}
        self._refusal: FileError | None = None

    def among(self, names: tuple[str, ...], rows: Places) -> Choice | None:
        source = self._source
        if not names:
            source.bad(rows, "no #Fields line above names the columns", remedy="give the log from its start")
            return None
        if not self._chosen:
            try:
                choice = choose([*map(Heading, names)], source.options, None, self._own_time)
            except FileError as refusal:
                if not (source.options.key and source.skips_bad_rows):
                    raise
                self._refusal = self._refusal or refusal
                source.bad(rows, "the #Fields line above lacks a chosen column")
                return None
            note_choice(source, choice, names.__getitem__)
            note_unread(source, names)
            self._chosen = {role: [names[at] for at in places] for role, places in choice.items()}
            self._first = names, choice
        if names == self._first[0]:
            return self._first[1]
        wanted = (name for each in self._chosen.values() for name in each)
        if lacking := [name for name in wanted if not matches(names, [name])]:
            source.bad(
                rows, f"the #Fields line above lacks {quoted(lacking[0])}", remedy="choose another column"
            )
            return None
        return {role: [matches(names, [name])[0] for name in each] for role, each in self._chosen.items()}

    def finish(self) -> None:
        if self._refusal and not self._chosen:
            raise self._refusal


def _readable(source: Source, records: Records, intact: Ints, width: int, choice: Choice) -> Mask:
    """The rows whose chosen cells are whole and in their places. A ragged row's last cell may be neither."""
    needed = 1 + max(at for places in choice.values() for at in places)
    ragged: Mask = (records.widths != width) | (intact < width)
    if not ragged.any():
        return ~ragged
    kept: Mask = ~ragged | (np.minimum(intact, np.minimum(records.widths, width) - 1) >= needed)
    kept &= (records.widths <= width) | (~ragged).any()
    kept[ragged] &= _lined_up(records, np.flatnonzero(ragged), np.flatnonzero(~ragged)[:_SAMPLE], width)
    source.bad(Places(records.lines[~kept]), "the line is cut short, or its cells do not fit the fields")
    source.report.count(
        "ragged", "the line has more or fewer cells than fields", Places(records.lines[ragged & kept])
    )
    return kept


def _lined_up(records: Records, rows: Ints, regular: Ints, width: int) -> Mask:
    """Whether these rows have numbers wherever all the regular ones do, as they would not if shifted."""
    data, offsets, fits = records.cells.data, records.cells.offsets, np.ones(len(rows), bool)
    if len(regular):
        starts = offsets[records.firsts[regular, None] + np.arange(width)]
        initials, widths = data.take(starts, mode="clip"), records.widths[rows]
        numeric = _NUMERIC[initials].all(0) & (initials != ord("-")).any(0)
        for column in np.flatnonzero(numeric)[:_SAMPLE]:
            there = widths > column
            fits[there] &= _NUMERIC[data.take(offsets[records.firsts[rows[there]] + column], mode="clip")]
    return fits
