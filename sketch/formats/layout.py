"""How a table is laid out, judged from its first rows: the delimiter, the header, and the columns to read."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from sketch.errors import FileError, quoted
from sketch.formats.cells import WHOLE, split
from sketch.formats.choice import KEY_NAMES, VALUE_NAMES, Choice, Heading, choose, matches
from sketch.formats.notation import is_number
from sketch.formats.updates import Options

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|"}
_SPELLINGS = _DELIMITERS | {"space": " ", "\\t": "\t"}
_SEP_LINE = re.compile(rb'"?sep=([\t -~])"?[\t,;]*(?:[\r\n]|$)', re.IGNORECASE)
_YEAR = re.compile(r"(19|20)\d\d")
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


class _Head:
    """The first rows under one delimiter."""

    def __init__(self, text: bytes, delimiter: str, skip: int, options: Options) -> None:
        self.delimiter, self._options = delimiter, options
        records = split(text, delimiter, 1)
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
        key, value = self._options.key, self._options.value
        given: list[Sequence[str]] = [
            [name] for name in (key, value) if name is not None and not name.isdigit()
        ]
        usual: list[list[Sequence[str]]] = [[KEY_NAMES, VALUE_NAMES], [KEY_NAMES]]
        for wanted in [given] if given else usual:
            found = [at for at, row in enumerate(self.rows) if all(matches(row, names) for names in wanted)]
            if found:
                return next((at for at in found if len(self.rows[at]) >= self.width), found[0])
        return None

    def header(self) -> tuple[int, bool]:
        """The table's first row, and whether it is a header."""
        if self._options.header is not None:
            return 0, self._options.header > 0
        if self.named is not None:
            if not self._options.named and any(map(self._is_like_data, range(self.named))):
                raise self._doubt(self.named)
            return self.named, True
        filled = (
            at for at, row in enumerate(self.rows) if len(row) >= self.width and sum(map(bool, row)) > 1
        )
        top = next(filled, 0) if self.width > 1 else 0
        numbers = [cell for cell in self.rows[top] if is_number(cell)]
        if not numbers and (self.width > 1 or self._options.named):
            if (self._options.key or "").isdigit() and not any(self.numeric(top + 1)):
                raise self._doubt(top)
            return top, True
        if not numbers or (top < len(self.rows) - 1 and all(map(_YEAR.fullmatch, numbers))):
            raise self._doubt(top)
        if top:  # With no header to end a title, these may be updates that lack a value.
            raise FileError("this row is unlike those below; complete it, or remove it", line=self.lines[0])
        return top, False

    def numeric(self, start: int) -> list[bool]:
        """Which columns mostly hold numbers, from this row on."""
        columns = (
            [row[at] for row in self.rows[start:] if at < len(row) and row[at]] for at in range(self.width)
        )
        return [not cells or 2 * sum(map(is_number, cells)) > len(cells) for cells in columns]

    def _is_like_data(self, at: int) -> bool:
        row, header = self.rows[at], self.rows[self.named or 0]
        if self.lines[self.named or 0] > self.lines[(self.named or 0) - 1] + 1:
            return False  # An empty row parts a title from its table.
        return len(row) == len(header) and (len(row) == 1 or any(map(is_number, header)))

    def _doubt(self, at: int) -> FileError:
        cause = f"{quoted(self.delimiter.join(self.rows[at]))} may be a header or an update"
        return self._options.ask(cause, self.lines[at], "header", [str(self.lines[at]), "0"])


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
    head = _likeliest([_Head(text, delimiter, skip, options) for delimiter in possible], options)
    if options.header and head.lines[:1] != [options.header]:
        raise FileError("there is no header on this line", line=options.header, option="header")
    if not head.rows:
        return None
    top, headed = head.header()
    row, line = head.rows[top], head.lines[top]
    if headed:
        head.width = len(row)
        names = row
    else:
        used = [any(at < len(each) and each[at] for each in head.rows) for at in range(head.width)]
        names = [str(at + 1) if filled else "" for at, filled in enumerate(used)]
    headings = [Heading(*column) for column in zip(names, head.numeric(top + headed), strict=True)]
    columns = choose(headings, options, line)
    return Layout(head.delimiter, line if headed else None, line + headed, names, columns)


def _likeliest(heads: list[_Head], options: Options) -> _Head:
    best = max(heads, key=lambda head: head.merit)
    rivals = [head.delimiter for head in heads if head.merit == best.merit and head.width > 1]
    if len(rivals) > 1:
        names = [name for name, delimiter in _DELIMITERS.items() if delimiter in rivals]
        raise options.ask("the rows can be split in more than one way", best.lines[0], "delimiter", names)
    return best


def _delimiter(options: Options) -> str:
    given = str(options.delimiter)
    delimiter = _SPELLINGS.get(given.lower(), given)
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n':
        cause = f"the delimiter {quoted(given)} is not one ASCII character"
        raise options.ask(cause, None, "delimiter", list(_DELIMITERS))
    return delimiter
