"""Updates that were read from a file, each with its place there, so that an error can name the line."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate, compress
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from sketch.columns.keys import Keys, as_text
from sketch.columns.values import Numerals, as_numbers, as_units
from sketch.errors import FileError, InputError
from sketch.formats.masks import as_mask
from sketch.formats.report import Report, in_member
from sketch.formats.source import Cells
from sketch.formats.times.column import TIMESTAMP
from sketch.jit.kernel import Ints, Mask


class Updates(NamedTuple):
    """Columns for `Sketch.update`, which checks the keys and the numbers. No values means all ones."""

    keys: Cells | Keys
    values: Cells | Numerals | None = None
    lines: Ints | None = None
    """The line of each row, if the file has lines."""
    rows: range | Ints | None = None
    """The number of each row among all that the reader gave, from 0."""
    members: tuple[tuple[int, str], ...] = ()
    """The files within an archive or a directory that they come from, as (first row here, path)."""
    times: pa.Array | None = None
    """Timestamps in microseconds, null where a row has no time."""
    groups: Cells | None = None
    old_rows: Mask | None = None
    """In a change feed, the rows that take out what the next row replaces."""

    @property
    def size(self) -> int:
        return 0 if self.rows is None else len(self.rows)

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Restate an error about one of these rows with its place in the file."""
        try:
            yield
        except InputError as error:
            if error.row is None or self.rows is None:
                raise
            row, line = int(self.rows[error.row]), None if self.lines is None else int(self.lines[error.row])
            member = next((path for first, path in reversed(self.members) if first <= error.row), "")
            if (row, line, member) == (error.row, None, ""):
                raise
            raise in_member(FileError(error.cause, row, line=line), member) from None

    def where(self, flags: pa.Array) -> "Updates":
        """Some rows of one run, which keep their places in the file."""
        kept, values = as_mask(flags), self.values
        return self._replace(
            keys=as_text(self.keys).filter(flags),
            values=None if values is None else _filtered(values, flags),
            lines=None if self.lines is None else self.lines[kept],
            rows=None if self.rows is None else row_numbers(self.rows)[kept],
            times=None if self.times is None else self.times.filter(flags),
            groups=None if self.groups is None else as_text(self.groups).filter(flags),
            old_rows=None if self.old_rows is None else self.old_rows[kept],
        )

    def report_rounding(self, rounded: int, report: Report) -> None:
        """Report how many values a sketch rounded, and how many of them became 0."""
        if rounded and self.values is not None:
            nonzero = as_numbers(self.values).cast(pa.large_string()).cast(pa.float64()).to_numpy() != 0
            report.count_rounded(rounded, int(np.count_nonzero(nonzero & (as_units(self.values).units == 0))))


def concatenated(parts: Sequence[Updates]) -> Updates:
    """The parts of a body as one batch."""
    if len(parts) < 2:
        return parts[0] if parts else Updates([])
    keys = [as_text(part.keys).cast(pa.large_string()) for part in parts]
    values = None
    if any(part.values is not None for part in parts):
        numbers = (
            [1] * len(it) if part.values is None else part.values
            for part, it in zip(parts, keys, strict=True)
        )
        values = Numerals(pa.concat_arrays([as_numbers(each).cast(pa.large_string()) for each in numbers]))
    lines = [part.lines for part in parts if part.lines is not None]
    rows = np.concatenate([np.asarray(part.rows, np.int64) for part in parts])
    firsts = accumulate(map(len, keys), initial=0)
    members = [(first, path) for part, first in zip(parts, firsts, strict=False) for _, path in part.members]
    all_lines = np.concatenate(lines) if len(lines) == len(parts) else None
    times = _stacked([part.times for part in parts], keys, TIMESTAMP)
    spelled_groups = [None if part.groups is None else as_text(part.groups) for part in parts]
    groups = _stacked(spelled_groups, keys, pa.large_string())
    return Updates(pa.concat_arrays(keys), values, all_lines, rows, tuple(members), times, groups)


def _stacked(columns: list[pa.Array | None], keys: list[pa.Array], kind: pa.DataType) -> pa.Array | None:
    """With nulls for the parts that have no such column."""
    if all(column is None for column in columns):
        return None
    pairs = zip(columns, keys, strict=True)
    return pa.concat_arrays(
        [pa.nulls(len(each), kind) if it is None else it.cast(kind) for it, each in pairs]
    )


def _filtered(values: Cells | Numerals, flags: pa.Array) -> Cells | Numerals:
    if isinstance(values, Numerals):
        return Numerals(values.text.filter(flags))
    return [*compress(values, as_mask(flags))] if isinstance(values, list) else values.filter(flags)


def row_numbers(numbers: range | Ints) -> Ints:
    return np.arange(numbers.start, numbers.stop) if isinstance(numbers, range) else numbers
