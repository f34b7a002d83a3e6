"""Cutting JSON text into the texts of its records, a run at a time."""

from collections.abc import Generator, Iterator
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from sketch.errors import FileError, quoted
from sketch.formats.encoding import LONGEST_LINE, chunks
from sketch.formats.json.shape import GAP, name_of, spans_of
from sketch.formats.report import Places
from sketch.formats.source import Source

_Result = TypeVar("_Result")
_Reading: TypeAlias = Generator["Run", None, _Result]
"""A step of the walk. Before it waits for more text, it yields the records that have been found."""


class Run(NamedTuple):
    records: list[bytes]
    """Each should be an object, but may be anything."""
    places: Places


def lines_of(source: Source, parts: Iterator[bytes]) -> Iterator[Run]:
    """The lines that are not blank."""
    for text, first in chunks(source, western=False, parts=parts):
        source.guard.check_size(text.count(b"\n") if b"\n" in text else text.count(b"\r"), 0)
        lines = [*map(bytes.strip, text.splitlines())]
        numbers = np.flatnonzero(np.fromiter(map(bool, lines), np.bool_, len(lines))) + first
        yield Run([*filter(None, lines)], Places(numbers))


class Walk:
    """The records of values laid end to end: an array's elements, and objects or what they wrap."""

    def __init__(self, source: Source, parts: Iterator[bytes], wrapper: str | None) -> None:
        self._source, self._parts, self._wrapper = source, parts, wrapper
        self._text, self._at = b"", 0
        self._records: list[bytes] = []
        self._rows = 0

    def __iter__(self) -> Iterator[Run]:
        try:
            while first := (yield from self._next_byte()):
                if first == b"[":
                    yield from self._array()
                elif first == b"{" and self._wrapper is not None:
                    yield from self._wrapping_object()
                else:
                    self._keep([(yield from self._value())])
        except _CutShortError:
            yield self._run()
            self._report_cut()
        else:
            yield self._run()

    def _report_cut(self) -> None:
        left = len(self._text) - self._at
        reason = "the JSON ends too soon" + f", and its last {left:,} bytes are not a whole row" * bool(left)
        if self._source.was_cut():
            self._source.report.warn(f"because of the interrupt, {reason}")
        else:
            self._source.bad(Places([self._rows], "row"), reason, remedy="check that the file is whole")

    def _array(self) -> _Reading[None]:
        self._at += 1
        while (first := (yield from self._next_byte())) != b"]":
            if not first:
                raise _CutShortError
            self._keep((yield from self._values()))
        self._at += 1

    def _wrapping_object(self) -> _Reading[None]:
        self._at += 1
        wraps = False
        while (yield from self._next_byte()) != b"}":
            if (name := name_of((yield from self._value()))) is None:
                raise FileError(
                    f"the JSON around {quoted(self._wrapper)} is malformed; correct it", self._row
                )
            is_array = (yield from self._next_byte()) == b"["
            if is_array and name == self._wrapper:
                wraps = True
                yield from self._array()
            elif (yield from self._value()).strip(b"[] \t\r\n") and is_array:
                self._source.report.warn(f"only {quoted(self._wrapper)} was read, and not {quoted(name)}")
        self._at += 1
        if not wraps:
            reason = f"an object has no array {quoted(self._wrapper)}, unlike those before it"
            lines = self._source.options.spell("format", "ndjson")
            self._source.bad(Places([self._row], "row"), reason, remedy=f"say {lines} if each is a row")

    def _next_byte(self) -> _Reading[bytes]:
        """Move to the next thing that is not a gap. At the end there is none."""
        while True:
            self._at = GAP.match(self._text, self._at).end()  # type: ignore[union-attr]
            if self._at < len(self._text) or not (yield from self._read_on()):
                return self._text[self._at : self._at + 1]

    def _value(self) -> _Reading[bytes]:
        return (yield from self._values(1))[0]

    def _values(self, most: int = 2**12) -> _Reading[list[bytes]]:
        while not (spans := spans_of(self._text, self._at, most)):
            if not (yield from self._read_on()):
                raise _CutShortError
        self._at = spans[-1][1]
        return [self._text[start:stop] for start, stop in spans]

    def _read_on(self) -> _Reading[bool]:
        if self._source.block is None and self._text:
            return False
        yield self._run()
        if len(self._text) - self._at > LONGEST_LINE:
            cause = f"a JSON value does not end within {LONGEST_LINE:,} bytes"
            raise FileError(f"{cause}; put the rows in an array, or one on each line", self._row)
        part = next(filter(None, self._parts), b"")
        self._text, self._at = self._text[self._at :] + part, 0
        return bool(part)

    def _keep(self, records: list[bytes]) -> None:
        self._records += records
        self._source.guard.check_size(self._row, 0)

    def _run(self) -> Run:
        run = Run(self._records, Places(np.arange(self._rows, self._row), "row"))
        self._records, self._rows = [], self._row
        return run

    @property
    def _row(self) -> int:
        return self._rows + len(self._records)


class _CutShortError(Exception):
    pass
