"""How a table is laid out, judged from its first rows: the delimiter, the header, and the columns to read."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from sketch.errors import FileError, quoted
from sketch.formats.choice import Choice, Heading, choose, matches
from sketch.formats.csv.cells import AS_CSV, AS_LOG, LITERAL, WHOLE, split
from sketch.formats.notation import is_number
from sketch.formats.options import ROLES, Options

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|"}
_SPELLINGS = _DELIMITERS | {"space": " ", "\\t": "\t"}
_SEP_LINE = re.compile(rb'"?sep=([\t -~])"?[\t,;]*(?:[\r\n]|$)', re.IGNORECASE)
_MARKER = re.compile(r"#+|%|//|(?P<maybe>#\w+:?)")
_YEAR = re.compile(r"(19|20)\d\d")
_TIME_OF_DAY = re.compile(r"\d:\d\d:\d\d")
_NULLS = ("", "NA", "N/A", "NULL", "NaN", "nan", "null", "None", "-", "\\N")
LOG_WIDTH = 4
_HEAD_BYTES, _HEAD_ROWS = 2**18, 200


class Layout(NamedTuple):
    delimiter: str
    header: int | None
    """Its line."""
    first: int
    """The first line that may hold updates."""
    names: list[str]
    """Numbers from 1, if there is no header."""
    columns: Choice
    numeric: list[bool]
    sampled: list[int]
    """The widths of the rows of updates that it was judged from."""
    warning: str | None
    """What was guessed, and how to say otherwise."""
    marker: str | None
    """A cell such as # that starts the header's line, and names no column."""


def quoting_of(options: Options, delimiter: str) -> int:
    return {"literal": LITERAL, "csv": AS_CSV}.get(
        options.quotes or "", AS_LOG if delimiter == " " else AS_CSV
    )


class _Head:
    """The first rows under one delimiter."""

    def __init__(self, text: bytes, delimiter: str, skip: int, options: Options) -> None:
        self.delimiter, self._options = delimiter, options
        records = split(text, delimiter, 1, quoting_of(options, delimiter))
        kept = [at for at, line in enumerate(records.lines[: skip + _HEAD_ROWS].tolist()) if line > skip]
        self.lines, self.rows = [int(records.lines[at]) for at in kept], [records.row(at) for at in kept]
        widths = Counter(len(row) for row in self.rows if len(row) > 1)
        self.width, fitting = max(widths.items(), key=lambda pair: pair[::-1], default=(1, 0))
        self.named = self._named_row()
        if self.named is not None:
            self.width = len(self.rows[self.named])
        elif all(len(row) == 1 for row in self.rows[-1:]) and 2 * fitting < len(self.rows):
            self.width = 1
        # What speaks for this delimiter, the weightiest first.
        parted = self.width > 1
        self.merit = (
            self.named is not None and parted,
            self.named is not None,
            records.fault == WHOLE,
            fitting * parted,
        )

    def _named_row(self) -> int | None:
        """The row that has the names looked for. A note above the table may have one too, but is narrower."""
        given: list[Sequence[str]] = [[name] for name in self._options.all_columns if not name.isdigit()]
        usual: list[list[Sequence[str]]] = [[ROLES["key"], ROLES["value"]], [ROLES["key"]]]
        for wanted in [given] if given else [] if self._options.named else usual:
            found = [at for at, row in enumerate(self.rows) if all(matches(row, names) for names in wanted)]
            if found:
                return next((at for at in found if len(self.rows[at]) >= self.width), found[0])
        return None

    @property
    def is_spaced_log(self) -> bool:
        """Whether spaces part these rows into many cells, and about as many in each unless they are timed."""
        fitting = sum(len(row) >= (LOG_WIDTH if _is_timed(row) else self.width) for row in self.rows)
        return self.width >= LOG_WIDTH and 2 * fitting > len(self.rows)

    @property
    def has_loose_quotes(self) -> bool:
        """As when the rows were cut inside quoted cells. A log has no tabs there."""
        paired = (row for row in self.rows if self.delimiter != "\t" and "".join(row).count('"') % 2 == 0)
        return any(' "' in cell and cell.count('"') % 2 for row in paired for cell in row)

    def header(self) -> tuple[int, bool]:
        """The table's first row, and whether it is a header."""
        if self._options.header is not None:
            return 0, self._options.header > 0
        if self.named is not None:
            if self._table_starts_above(self.named):
                raise self._ask_if_header(self.named)
            return self.named, True
        top = next((at for at, row in enumerate(self.rows) if self._is_full(row)), 0)
        row, below = self.rows[top], self.numeric(top + 1)
        numbers = [cell for cell in row if is_number(cell)]
        if self.delimiter == " " and (_is_timed(row) or (top and numbers and self._options.named)):
            return 0, False  # A log's lines differ in length, so a short one is no title.
        if not numbers:
            if not top and any(cell == "-" and numeric for cell, numeric in zip(row, below, strict=False)):
                return top, False
            lacks_value = any(
                row[at] in _NULLS and below[at] and self.used(at)
                for at in range(1, min(self.width, len(row)))
            )
            unsure = (top and self.delimiter == " " and self._options.named) or lacks_value
            if unsure or (not any(below) and (self.width == 1 or self._options.named)):
                raise self._ask_if_header(top)
            return top, True
        like_names = all(map(_YEAR.fullmatch, numbers)) or numbers == [*map(str, range(len(numbers)))]
        if like_names and top < len(self.rows) - 1:  # pandas numbers its columns from 0.
            raise self._ask_if_header(top)
        if top:  # With no header to end a title, these may be updates that lack a value.
            raise FileError(
                "this row is not as full as those below; complete it, or remove it", line=self.lines[0]
            )
        return top, False

    def take_marker(self, header: int) -> str | None:
        """Remove a first cell that only marks the header. Above numbered rows, # does name a column."""
        row = self.rows[header]
        below = [each for each in self.rows[header + 1 :] if not each[0].startswith("#")]
        if len(row) < 2 or row[0] in self._options.all_columns or not (found := _MARKER.fullmatch(row[0])):
            return None
        narrower = 2 * sum(len(each) == len(row) - 1 for each in below) > len(below)
        numbered = all(is_number(each[0]) for each in below)
        in_prose = self.delimiter == " " and not (found["maybe"] or numbered)  # The last cell may be words.
        return row.pop(0) if narrower or in_prose or row[0].lower().startswith("#fields") else None

    def numeric(self, start: int) -> list[bool]:
        """Which columns mostly hold numbers, from this row on."""
        columns = (
            [row[at] for row in self.rows[start:] if at < len(row) and row[at]] for at in range(self.width)
        )
        return [not cells or 2 * sum(map(is_number, cells)) > len(cells) for cells in columns]

    def used(self, column: int) -> bool:
        return any(column < len(row) and row[column] for row in self.rows)

    def _is_full(self, row: list[str]) -> bool:
        """Unlike a title. An index that pandas or R wrote has no heading."""
        return len(row) >= self.width and (sum(map(bool, row)) > 1 or all(row[1:]))

    def _table_starts_above(self, at: int) -> bool:
        """Whether this row, which has the names looked for, may be an update that happens to have them."""
        row, lines = self.rows[at], self.lines
        alike = sum(len(each) == len(row) and self._is_full(each) for each in self.rows[:at])
        if not alike or any(map(is_number, row)):
            return alike > 0
        spacing = lines[at + 1] - lines[at] if at + 1 < len(lines) else 1
        parted = lines[at] - lines[at - 1] > spacing  # An empty row parts notes from their table.
        return not parted and (alike > 1 or (len(row) == 1 and not self._options.named))

    def _ask_if_header(self, at: int) -> FileError:
        cause = f"{quoted(self.delimiter.join(self.rows[at]))} may be a header or a row of data"
        lines = dict.fromkeys([self.lines[at], self.lines[0], 0])
        return self._options.ask(cause, self.lines[at], "header", [*map(str, lines)])


def detect_layout(text: bytes, options: Options, usual: str) -> Layout | None:
    """None if there are no rows. `usual` is the delimiter to take where nothing speaks for another."""
    if len(text) > _HEAD_BYTES:
        text = text[: max(text.rfind(end, 0, _HEAD_BYTES) for end in (b"\n", b"\r")) + 1] or text
    declared = _SEP_LINE.match(text)
    skip = max((options.header or 0) - 1, int(bool(declared)))
    if options.delimiter is not None:
        possible = [_delimiter(options)]
    else:
        possible = [declared[1].decode()] if declared else list(dict.fromkeys([usual, *_DELIMITERS.values()]))
    heads = [_Head(text, delimiter, skip, options) for delimiter in possible]
    spaced = _Head(text, " ", skip, options) if len(heads) > 1 and options.named else None
    head = spaced if spaced and _only_spaces_serve(spaced, heads, options) else _likeliest(heads, options)
    if options.header and head.lines[:1] != [options.header]:
        raise FileError("there is no header on this line", line=options.header, option="header")
    if not head.rows:
        return None
    top, headed = head.header()
    marker = head.take_marker(top) if headed else None
    row, line = head.rows[top], head.lines[top]
    head.width = len(row) if headed else max(map(len, head.rows)) if head.delimiter == " " else head.width
    below = {
        len(each) for each in head.rows[top + 1 :] if each[-1] and not (marker and each[0].startswith("#"))
    }
    if headed and len(below) == 1 and min(below) > head.width:
        cause = f"the header has {head.width} columns and the rows have {min(below)}, so they may not line up"
        remedy = f"name them all, quote any {head.delimiter!r} in a cell, or set {options.spell('delimiter')}"
        raise FileError(f"{cause}; {remedy}", line=head.lines[top + 1], option="delimiter")
    names, numeric = row if headed else [""] * head.width, head.numeric(top + headed)
    headings = [Heading(*column) for column in zip(names, numeric, strict=True)]
    for at, (name, is_numeric) in enumerate(headings):
        is_index = headed and is_numeric and not all(numeric)
        if not name and head.used(at) and not is_index:
            headings[at] = Heading(str(at + 1), is_numeric)
    columns = choose(headings, options, line)
    names = names if headed else [heading.name for heading in headings]
    warning = None
    is_update = any(map(is_number, row)) or (not headed and _is_timed(row))
    if options.header is None and head.named is None and options.named and not is_update:
        taken, other, said = (
            ("the header", "a row of data", 0) if headed else ("a row of data", "the header", line)
        )
        warning = f"line {line} was taken for {taken}; if it is {other}, say {options.spell('header', said)}"
    sampled = [*map(len, head.rows[top + headed :])]
    unlike = 2 * sampled.count(len(row)) < len(sampled)
    if head.delimiter == " " and head.named is not None and unlike and any(columns["key"]):
        warning = (
            f"the header has {len(row)} words and most rows do not, so the columns may not line up; "
            f"if the keys are wrong, give {options.spell('key')} the number of their word in a row"
        )
    return Layout(
        head.delimiter,
        line if headed else None,
        line + headed,
        names,
        columns,
        numeric,
        sampled,
        warning,
        marker,
    )


def _is_timed(row: list[str]) -> bool:
    return any(map(_TIME_OF_DAY.search, row))


def _only_spaces_serve(spaced: _Head, others: list[_Head], options: Options) -> bool:
    """Text has spaces anyway, so they are the delimiter only where no other gives the columns asked for."""
    best = max(others, key=lambda head: head.merit)
    given = options.all_columns
    if best.named is not None or not all(map(str.isdecimal, given)):
        return best.named is None and spaced.named is not None
    too_narrow = max(map(int, given)) > best.width or (
        best.width == 1 and options.header is None and spaced.is_spaced_log
    )
    return too_narrow if best.width == 1 else spaced.is_spaced_log and (too_narrow or best.has_loose_quotes)


def _likeliest(heads: list[_Head], options: Options) -> _Head:
    best = max(heads, key=lambda head: head.merit)
    tied = [head.delimiter for head in heads if head.merit == best.merit and head.width > 1]
    if len(tied) > 1:
        names = [name for name, delimiter in _DELIMITERS.items() if delimiter in tied]
        raise options.ask("the rows can be split in more than one way", best.lines[0], "delimiter", names)
    return best


def _delimiter(options: Options) -> str:
    given = str(options.delimiter)
    delimiter = _SPELLINGS.get(given.lower(), given)
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n':
        cause = f"the delimiter {quoted(given)} is not one ASCII character"
        raise options.ask(cause, None, "delimiter", list(_DELIMITERS))
    return delimiter
