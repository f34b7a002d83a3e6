"""The W3C extended log format, as IIS, CloudFront, Exchange and others write it."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from sketch.formats.csv.cells import AS_LOG, LITERAL, Records, split
from sketch.formats.encoding import Chunk
from sketch.formats.logs.recognition import w3c_fields
from sketch.formats.logs.sections import read_sections
from sketch.formats.source import Columns, Source
from sketch.jit.kernel import Ints

_OWN_TIME = (("date", "time"), ("date-time",), ("datetime",), ("timestamp",))
_NEVER_QUOTES = re.compile(r"#Software: *Microsoft (Internet Information|HTTP)", re.IGNORECASE)


class _W3c(NamedTuple):
    names: tuple[str, ...] = ()
    has_commas: bool = False
    quoting: int = AS_LOG

    def after(self, directive: str) -> "_W3c":
        if names := w3c_fields(directive):
            return self._replace(names=names, has_commas="," in directive)
        if directive.lower().startswith("#software:"):
            return self._replace(quoting=LITERAL if _NEVER_QUOTES.match(directive) else AS_LOG)
        return self

    def split(self, rows: Chunk) -> tuple[Records, Ints]:
        """Only the rows show the delimiter: CloudFront has spaces between names, and tabs between cells."""
        tabbed = 2 * rows.text.count(b"\t") > rows.text.strip().count(b"\n") + 1
        delimiter = "," if self.has_commas else "\t" if tabbed else " "
        text = rows.text
        if delimiter == " " and (b" \n" in text or text.endswith(b" ")):  # Older IIS ends each cell with one.
            text = b"\n".join(map(bytes.rstrip, text.split(b"\n")))
        records = split(text, delimiter, rows.line, self.quoting)
        if len(records.lines) and tuple(records.row(0)) == self.names:  # Exchange repeats them as a header.
            records = records._replace(firsts=records.firsts[1:], lines=records.lines[1:])
        intact = records.widths
        if self.quoting == AS_LOG and b'"' in rows.text:  # A quote that is never closed stays in its cell.
            initials = records.cells.data.take(records.cells.offsets[:-1], mode="clip")
            unclosed = np.flatnonzero((initials == ord('"')) & (records.cells.lengths > 0))
            unclosed = unclosed[unclosed >= records.firsts[0]]
            row = np.searchsorted(records.firsts, unclosed, "right") - 1
            np.minimum.at(intact, row, unclosed - records.firsts[row])
        return records, intact

    def decode(self, cells: pa.Array) -> pa.Array:
        return cells


def read_w3c(source: Source) -> Iterator[Columns]:
    return read_sections(source, _W3c(), _OWN_TIME)
