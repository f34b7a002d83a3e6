"""CSV, TSV and tables separated by spaces, as people save them. Keys stay text, whatever they look like."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import chain

import numpy as np
import pyarrow.compute as pc

from sketch.errors import FileError, quoted
from sketch.formats.choice import note_choice, note_unread, pick
from sketch.formats.csv.cells import AFTER_QUOTE, WHOLE, Records, split
from sketch.formats.csv.layout import LOG_WIDTH, Layout, detect_layout, quoting_of
from sketch.formats.encoding import LONGEST_LINE, Chunk, chunks, count_lines
from sketch.formats.notation import is_number
from sketch.formats.report import Places
from sketch.formats.source import Columns, Source
from sketch.jit.kernel import Mask

_TOTAL = re.compile(r"total|(?=[A-Z])(?i:(grand )?totals?|sum|all|summe|gesamt|totale|totaal):?")
_RULE = re.compile(r":?[-=+]{2,}:?")
_ROW_COUNT = re.compile(r"\(\d+ rows?\)")
_FOOT_ROWS = 3
_IS_LETTER = np.array([chr(byte).isalpha() for byte in range(256)])
_MOST_SUSPECTS = 100  # In one run.
_LINE_END = re.compile(rb"\r\n?|\n|$")
_ENOUGH_LINES = 8  # A live pipe's first lines may be a title or a header alone.


def read_csv(source: Source, usual_delimiter: str = ",") -> Iterator[Columns]:
    runs = chunks(source)
    head, layout = _start(source, runs, usual_delimiter)
    if layout is None:
        for _ in _records(chain([head], runs), usual_delimiter, source, (source.options.header or 0) + 2):
            raise FileError("the table starts too far down; remove what is above it")
        return
    source.detected.update(delimiter=layout.delimiter, header=layout.header)
    note_choice(source, layout.columns, lambda at: layout.names[at] or str(at + 1))
    note_unread(source, layout.names)
    source.is_log = layout.delimiter == " "
    if layout.warning:
        source.report.warn(layout.warning)
    table, held = _Table(source, layout), None
    for records in _records(chain([head], runs), layout.delimiter, source, layout.first):
        if held:
            yield table.read(held, last=False)
        # Rows that look like footers are held back, until it is known whether the file ends with them.
        held = records if (footers := table.footers(records)) else None
        if not held:
            yield table.read(records, last=False)
        elif source.would_wait() and (at := min(footers)):
            held = records._replace(firsts=records.firsts[at:], lines=records.lines[at:])
            yield table.read(
                records._replace(firsts=records.firsts[: at + 1], lines=records.lines[:at]), last=False
            )
    if held:
        yield table.read(held, last=not source.was_cut())


read_tsv = partial(read_csv, usual_delimiter="\t")


def _start(source: Source, runs: Iterator[Chunk], usual_delimiter: str) -> tuple[Chunk, Layout | None]:
    """The first lines and their layout. If they are too few to tell it, more are waited for."""
    text, enough = b"", _ENOUGH_LINES + (source.options.header or 0)
    for run in runs:
        text += run.text
        if len(text) > LONGEST_LINE or count_lines(text) >= enough:
            break
        with suppress(FileError):
            if (layout := detect_layout(text, source.options, usual_delimiter)) and layout.sampled:
                return Chunk(text, 1), layout
    return Chunk(text, 1), detect_layout(text, source.options, usual_delimiter)


def _records(runs: Iterator[Chunk], delimiter: str, source: Source, first: int) -> Iterator[Records]:
    """Those from line `first` on. A quoted cell may go on into the next run."""
    options = source.options
    may_be_unquoted = delimiter == "\t" and not options.quotes
    rest: Chunk | None = None
    for run in chain(runs, [None]):
        due = Chunk(rest.text + run.text, rest.line) if rest and run else run or rest
        while due:
            records = split(due.text, delimiter, due.line, quoting_of(options, delimiter))
            if may_be_unquoted and b'"' in due.text and (line := _swallowed_rows(records)):
                cause = "a quoted cell holds tabs and line ends, so it may be several rows"
                raise options.ask(cause, line, "quotes", ["literal", "csv"])
            rest = None if records.fault == WHOLE else Chunk(due.text[records.rest :], records.rest_line)
            due = None
            if rest and (records.fault == AFTER_QUOTE or run is None or len(rest.text) > LONGEST_LINE):
                due, rest = _past_misquoted_line(source, records.fault, rest), None
            if (start := int(np.searchsorted(records.lines, first))) < len(records.lines):
                yield records._replace(firsts=records.firsts[start:], lines=records.lines[start:])


def _past_misquoted_line(source: Source, fault: int, rest: Chunk) -> Chunk:
    reason, remedy = "a quote is opened and never closed", "close it"
    if fault == AFTER_QUOTE:
        reason, remedy = "text follows a closing quote", 'write a quote inside quotes as ""'
    remedy += f", read quotes as ordinary characters with {source.options.spell('quotes', 'literal')}"
    source.bad(Places([rest.line]), reason, remedy=remedy, option="quotes", choices=("literal",))
    return Chunk(_LINE_END.split(rest.text, 1)[1], rest.line + 1)


def _swallowed_rows(records: Records) -> int:
    """Many programs write TSV with no quoting, where two stray quotes would join the rows between them."""
    cells = records.cells.to_arrow()
    cell = pc.and_(pc.match_substring(cells, "\t"), pc.match_substring(cells, "\n")).index(True).as_py()
    return 0 if cell < 0 else int(records.lines[np.searchsorted(records.firsts, cell, "right") - 1])


def _usual_width(widths: list[int]) -> int:
    """The width of two rows in three, or 0 if they are narrow, or differ as lines of prose do."""
    usual = (width for width, rows in Counter(widths).items() if 3 * rows >= 2 * len(widths))
    return next((width for width in usual if width >= LOG_WIDTH), 0)


class _Table:
    def __init__(self, source: Source, layout: Layout) -> None:
        self._source, self._options, self._layout = source, source.options, layout
        self._named = max(at for at, name in enumerate(layout.names, 1) if name or at == 1)
        self._needed = 1 + max(at for places in layout.columns.values() for at in places)
        numeric = np.flatnonzero(layout.numeric[: _usual_width(layout.sampled)]).tolist()
        may_hide_header = layout.header is None and "value" not in layout.columns and len(numeric) > 1
        self._numeric_columns: list[int] = numeric if may_hide_header else []
        """Those by which to notice a header further down, unless its value would give it away anyway."""

    def read(self, records: Records, *, last: bool) -> Columns:
        self._source.guard.check_size(len(records.lines), 0)
        kept = ~(self._repeated_headers(records) | self._comments(records))
        if records.lines[0] == self._layout.first:  # Under its header, psql and Markdown draw a line.
            kept[0] &= not all(map(_RULE.fullmatch, filter(None, records.row(0))))
        for row, label in self.footers(records).items() if last else ():
            kept[row] &= not self._skips_footer(label, int(records.lines[row]))
        self._source.report.count(
            "skipped", "it is a header, a comment, a dividing line or a total", Places(records.lines[~kept])
        )
        kept &= ~self._misshapen(records, kept)
        if self._numeric_columns:
            self._warn_of_late_header(records, kept)
        return Columns(pick(self._layout.columns, partial(records.column, rows=kept)), records.lines[kept])

    def footers(self, records: Records) -> dict[int, str]:
        """Those of the last rows that look like a count or a total, with their labels."""
        rows = {at: records.row(at) for at in range(len(records.lines))[-_FOOT_ROWS:]}
        labels = {at: next(filter(None, cells)) for at, cells in rows.items()}
        return {
            at: label
            for at, label in labels.items()
            if (len(rows[at]) == 1 and _ROW_COUNT.fullmatch(label))
            or (len(self._layout.names) > 1 and self._options.totals != "keep" and _TOTAL.fullmatch(label))
        }

    def _skips_footer(self, label: str, line: int) -> bool:
        if self._options.totals is None and not _ROW_COUNT.fullmatch(label):
            cause = f"a row at the end is labelled {quoted(label)}, so it may be the sum of the others"
            raise self._options.ask(cause, line, "totals", ["skip", "keep"])
        return True

    def _repeated_headers(self, records: Records) -> Mask:
        """As files joined end to end have them."""
        names = self._layout.names
        same: Mask = (records.widths == len(names)) & (len(names) > 1) & (self._layout.header is not None)
        for column, name in enumerate(names):
            if same.any():
                same[same] = records.spans(column, same)[1] == len(name.encode())
                same[same] = np.asarray(pc.equal(records.column(column, same), name).fill_null(True))
        return same

    def _warn_of_late_header(self, records: Records, kept: Mask) -> None:
        """In a table that starts with no header, as when `tail` is followed by a whole file.

        With no names to compare it to, the row may be an update after all, so it is still counted.
        """
        data, offsets = records.cells
        rows = np.flatnonzero(kept & (records.widths > self._numeric_columns[-1]))
        for column in self._numeric_columns:
            rows = rows[_IS_LETTER[data.take(offsets[records.firsts[rows] + column], mode="clip")]]
        for row in rows[:_MOST_SUSPECTS]:
            cells = records.row(int(row))
            if len({*cells}) == len(cells) and not any(map(is_number, cells)):
                self._source.report.warn(
                    f"line {records.lines[row]} has words where other rows have numbers, so it may be a "
                    "header, but it was counted as a row; if it is one, remove it and any others like it"
                )
                self._numeric_columns = []
                return

    def _comments(self, records: Records) -> Mask:
        """Below a header that is marked as a comment, there may be more comments."""
        marker, names = self._layout.marker, self._layout.names
        comments = np.zeros(len(records.lines), bool)
        if marker:
            firsts = records.column(0, ~comments).fill_null("")
            marked = np.asarray(pc.equal(firsts, marker))
            comments = marked | (np.asarray(pc.starts_with(firsts, "#")) & (records.widths != len(names)))
            for row in np.flatnonzero(marked) if marker[1:2].isalpha() else ():
                if records.row(int(row))[1:] != names:
                    cause = "the columns change here, which only a log's format allows"
                    raise self._options.ask(cause, int(records.lines[row]), "format", ["w3c", "zeek"])
        return comments

    def _misshapen(self, records: Records, kept: Mask) -> Mask:
        """The rows whose chosen cells may not be whole, or not the chosen ones."""
        layout, widths, offsets = self._layout, records.widths, records.cells.offsets
        spare, full = max(self._named, self._needed), self._named
        if self._source.is_log and layout.header is None:  # Its columns are no more than positions.
            full = _usual_width(layout.sampled)
            wide, short = np.zeros_like(kept), kept & (widths < self._needed + (self._needed < full))
            self._note_spilling(records, kept, full)
        else:
            wide = kept & (
                offsets[records.firsts[1:]] > offsets[records.firsts[:-1] + np.minimum(widths, spare)]
            )
            lone = (widths == 1) & ("value" not in layout.columns)  # A note, or a row that was cut short.
            short = (
                kept & (widths < self._named) & ((widths <= self._needed) if self._source.is_log else lone)
            )
        wrong: Mask = short.copy()
        wrong[wide] = [
            not self._only_its_end_is_ragged(records.row(int(row))) for row in np.flatnonzero(wide)
        ]
        cut = kept & (widths >= self._needed) & (widths < full) & ~short
        if self._source.is_log:  # It may have lost its start, as after `tail -c`.
            rows = (records.row(int(row))[: self._needed] for row in np.flatnonzero(cut))
            wrong[cut] = [not self._has_numbers_in_place(cells) for cells in rows]
        if wrong.any():
            detail = (
                f"the table has {min(len(layout.names), spare)} columns and this row has {widths[wrong][0]}"
            )
            remedy = f"quote any cell that holds {layout.delimiter!r}, set {self._options.spell('delimiter')}"
            places, reason = Places(records.lines[wrong]), "the row has too many or too few cells"
            self._source.bad(places, reason, detail, remedy=remedy, option="delimiter", choices=())
        ragged = Places(records.lines[(wide | cut) & ~wrong])
        self._source.report.count(
            "ragged", "the row has more or fewer cells than the table has columns", ragged
        )
        return wrong

    def _note_spilling(self, records: Records, kept: Mask, full: int) -> None:
        """Where rows end with the key, as those of `uniq -c` do, further words may belong to it."""
        ends_rows = full <= self._needed and self._needed in self._layout.sampled
        if ends_rows and self._needed - 1 in self._layout.columns["key"]:
            pattern = self._options.spell("pattern")
            reason = f"words follow the key and are left out; if they belong to it, use {pattern}"
            spilling = Places(records.lines[kept & (records.widths > self._needed)])
            self._source.report.count("ragged", reason, spilling)

    def _only_its_end_is_ragged(self, cells: list[str]) -> bool:
        """A cell too many may have shifted the others, as 1,234 does. Numbers in their places tell."""
        columns = self._layout.columns
        after_value = [cells[at + 1] for role in ("value", "less") for at in columns.get(role, ())]
        if self._needed >= self._named or (
            self._layout.delimiter == "," and any(it[:1].isdigit() for it in after_value)
        ):
            return False
        return self._has_numbers_in_place(cells)

    def _has_numbers_in_place(self, cells: list[str]) -> bool:
        numbers = (cell for cell, numeric in zip(cells, self._layout.numeric, strict=False) if numeric)
        return all(cell in ("", "-") or is_number(cell) for cell in numbers)
