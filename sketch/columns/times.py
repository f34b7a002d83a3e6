"""Callers' times, as microseconds since the epoch, rounded down. A time with no offset is in UTC."""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from sketch.columns.convert import MISSING_TYPES, Column, as_column, decoded, is_table
from sketch.columns.time_text import UNREADABLE, Reading, Readings, read_text, read_texts
from sketch.columns.unix import (
    EARLIEST,
    LATEST,
    Micros,
    compact_format,
    from_number,
    from_numbers,
    from_timestamps,
)
from sketch.columns.unix import NO_TIME as NO_TIME
from sketch.errors import InputError, quoted

_FEW = 32  # For so few, Python is quicker than setting Arrow going.
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_ARROW_TYPES = {str: pa.large_string(), int: pa.int64(), float: pa.float64()}
_TEXTS = (pa.string(), pa.large_string(), pa.string_view())
_ARROW_UNITS = ("s", "ms", "us", "ns")
_LOST_PLUS = re.compile(r"^(\d{4}-\d\d-\d\d.\d\d:[\d:.,]+) (?=\d\d(?::?\d\d)?$)")


def as_times(column: Column) -> Micros:
    """NO_TIME for a null, None, NaN or NaT. Raises `InputError`, with the row, for what is no time."""
    cells = _as_cells(column)
    micros = read_times(cells).micros
    first = 0
    if micros.min(initial=0) == NO_TIME:
        absent = micros == NO_TIME
        if (wrong := absent & ~_missing(cells)).any():
            raise _refusal(cell_at(cells, row := int(wrong.argmax())), "time", row)
        first = int(absent.argmin())
    if len(micros) and compact_format(value := cell_at(cells, first)):
        raise _refusal(value, "time", first)
    return micros


def as_time(value: object, noun: str = "time") -> int:
    """One time, which must be there. In an address, the + of an offset may have become a space."""
    micros, _ = read_time(_LOST_PLUS.sub(r"\1+", value) if isinstance(value, str) else value)
    if micros == NO_TIME or compact_format(value):
        raise _refusal(value, noun)
    return micros


def read_times(cells: list[Any] | pa.Array) -> Readings:
    """Refuses nothing: a row that is missing or is no time has NO_TIME."""
    if isinstance(cells, list):
        return _read_objects(cells)
    kind = (cells := decoded(cells)).type
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        return Readings.alike(from_timestamps(cells), local=getattr(kind, "tz", None) is None)
    if pa.types.is_signed_integer(kind):
        numbers = cells.cast(pa.int64())
        micros = from_numbers((numbers.fill_null(0) if cells.null_count else numbers).to_numpy())
        return Readings.alike(
            np.where(cells.is_valid(), micros, NO_TIME) if cells.null_count else micros, local=False
        )
    if pa.types.is_float64(kind):
        return Readings.alike(from_numbers(cells.to_numpy(zero_copy_only=False)), local=False)
    if kind in _TEXTS or pa.types.is_decimal(kind) or pa.types.is_integer(kind):
        return read_texts(cells.cast(pa.large_string()))
    if pa.types.is_floating(kind):
        return _read_objects(list(cells.to_numpy(zero_copy_only=False)))
    return Readings.alike(np.full(len(cells), NO_TIME), local=False)


def _missing(cells: list[Any] | pa.Array) -> NDArray[np.bool_]:
    if isinstance(cells, list):
        return np.array([*map(_is_missing, cells)], np.bool_)
    return np.asarray(decoded(cells).is_null(nan_is_null=True))


def cell_at(cells: Sequence[Any] | pa.Array, row: int) -> object:
    """For a message. A timestamp is given as text, since Python has none outside the years 0001 to 9999."""
    if not isinstance(cells, pa.Array):
        return cells[row]
    if pa.types.is_temporal((cell := decoded(cells[row : row + 1])).type):
        return str(cell.to_numpy(zero_copy_only=False)[0]) if cell.type.bit_width <= 64 else str(cell.type)
    if cell.type in _TEXTS and not cell.null_count:
        return cell[0].as_buffer().to_pybytes().decode(errors="replace")
    return cell.to_numpy(zero_copy_only=False)[0] if pa.types.is_float32(cell.type) else cell[0].as_py()


def why_no_time(value: object) -> str:
    """The end of a sentence that begins "the time"."""
    if isinstance(value, np.float32 | np.float16):
        return f"{value} is a float of under 64 bits, which cannot hold a time to the second"
    return (
        f"{quoted(value)} is not a time in the years 0001 to 9999, "
        "such as 2026-01-31T09:30:00Z or a Unix number"
    )


def _as_cells(column: Any) -> list[Any] | pa.Array:
    """As `as_column`, but with the nulls kept."""
    if isinstance(column, list) or is_table(column):
        return as_column(column, "time")
    dtype = getattr(column, "dtype", None)
    if isinstance(dtype, np.dtype):
        if dtype.kind == "M" and not np.ma.is_masked(column):
            return _from_datetime64(np.asarray(column))
        if dtype.kind in "iuf" and dtype.isnative and dtype.itemsize <= 8:
            return pa.array(column, from_pandas=False)
    elif isinstance(column, pa.Array):
        return column
    elif hasattr(column, "__arrow_c_stream__") and str(dtype) != "Object":
        try:
            chunked = pa.chunked_array(column)
        except pa.ArrowException:  # Mixed types: the list's rows are judged one by one.
            return list(column)
        chunks = [*map(decoded, chunked.chunks)] or [pa.nulls(0)]
        return chunks[0] if len(chunks) == 1 else pa.concat_arrays(chunks)
    return as_column(column, "time")


def _from_datetime64(times: NDArray[np.datetime64]) -> pa.Array:
    unit, _ = np.datetime_data(times.dtype)
    unit = unit if unit in _ARROW_UNITS else "ns" if unit in ("ps", "fs", "as") else "s"
    return pa.array(times.astype(f"datetime64[{unit}]", copy=False))


def _read_objects(values: list[Any]) -> Readings:
    if len(values) > _FEW and len(kinds := set(map(type, values)) - {type(None)}) == 1:
        try:
            return read_times(pa.array(values, _ARROW_TYPES[kinds.pop()]))
        except (KeyError, OverflowError, UnicodeError, pa.ArrowInvalid):
            pass  # Each is read by itself.
    readings = [read_time(value) for value in values]
    return Readings(
        np.array([micros for micros, _ in readings], np.int64),
        np.array([local for _, local in readings], np.bool_),
    )


def read_time(value: object) -> Reading:
    match value:
        case str():
            return read_text(value)
        case bool() | np.timedelta64():
            return UNREADABLE
        case int() | float() | Decimal():
            return from_number(value), False
        case np.integer():
            return from_number(int(value)), False
        case datetime() if not _is_missing(value):
            local = value.utcoffset() is None
            micros = ((value.replace(tzinfo=UTC) if local else value) - _EPOCH) // _MICROSECOND
            return (micros, local) if EARLIEST <= micros <= LATEST else UNREADABLE
        case date() if not _is_missing(value):
            return (value - _EPOCH.date()) // _MICROSECOND, True
        case np.datetime64():
            return int(from_timestamps(_from_datetime64(np.array([value])))[0]), True
        case pa.Scalar():
            micros_of_one, local_of_one = read_times(pa.repeat(value, 1))
            return int(micros_of_one[0]), bool(local_of_one[0])
    return UNREADABLE


def _is_missing(value: object) -> bool:
    if isinstance(value, Decimal):
        return value.is_nan()
    if isinstance(value, pa.Scalar):
        return not value.is_valid
    may_be_nan = isinstance(value, float | np.floating | np.datetime64)
    return type(value).__name__ in MISSING_TYPES or (may_be_nan and bool(value != value))


def _refusal(value: object, noun: str, row: int | None = None) -> InputError:
    if compact_format(value):
        doubt = "may be a date or a Unix number; write it in RFC 3339, such as 2026-01-31T09:30:00Z"
        return InputError(f"the {noun} {quoted(value)} {doubt}", row)
    return InputError(f"the {noun} {why_no_time(value)}", row)
