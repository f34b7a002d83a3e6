"""One file's column of times, a run at a time: what is asked, refused or reported."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sketch.columns.spelling import spelled
from sketch.columns.time_text import Readings, is_numeral
from sketch.columns.times import cell_at, read_times, why_no_time
from sketch.columns.unix import EARLIEST, LATEST, NO_TIME, compact_format
from sketch.errors import FileError, quoted
from sketch.formats.options import TABLES
from sketch.formats.report import Locate, Places
from sketch.formats.source import Source
from sketch.formats.times.settings import EXCEL, ORDERS, UNIX
from sketch.formats.times.spellings import Spellings
from sketch.formats.times.zones import Zone
from sketch.jit.kernel import Ints, Mask

TIMESTAMP = pa.timestamp("us")

_SPACE = pa.scalar(" ", pa.large_string())
_EXCEL_DAYS = range(32_874, 55_153)  # From 1990 to 2050.
_SMALLEST_LIKELY = 10**8  # In seconds, 1973.
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:[\d.,]+)?( ?[ap]m)?|\[[^\]]*", re.IGNORECASE)
_FEW_DIGITS = re.compile(r"\d(\.\d{1,7})?e\+?\d+", re.IGNORECASE)
_ZONE_NAME = re.compile(r"\d [A-Z]{3,5}( \d{4})?$")


class TimeColumn:
    def __init__(self, source: Source) -> None:
        self._source, self._options, self._spell = source, source.options, source.options.spell
        self._spellings = Spellings(source)
        self._zone = self._options.timezone and Zone(self._options.timezone, source.report)
        self._has_seen_one = False

    def read(self, parts: list[pa.Array], locate: Locate) -> tuple[pa.Array, Mask]:
        """Timestamps, and the rows that have none and are to be skipped. A null stays one.

        Several parts, such as a date and a time of day, are joined with spaces.
        """
        cells = parts[0] if len(parts) == 1 else pc.binary_join_element_wise(*map(_as_text, parts), _SPACE)
        given = ~np.asarray(cells.is_null(nan_is_null=True))
        micros, local = self._readings(cells, given, locate)
        if not self._has_seen_one and (read := micros != NO_TIME).any():
            self._has_seen_one = True
            self._check_number(str(cell_at(cells, int(read.argmax()))).strip(), locate(read))
        if self._zone and (local := local & (micros != NO_TIME)).any():
            micros = self._in_zone(self._zone, Readings(micros, local), locate)
        absent = micros == NO_TIME
        if (wrong := absent & given).any():
            self._reject(cell_at(cells, int(wrong.argmax())), locate(wrong))
        return pa.array(micros, TIMESTAMP, mask=absent if absent.any() else None), wrong

    def finish(self) -> None:
        if self._zone:
            self._zone.finish()

    def _readings(self, cells: pa.Array, given: Mask, locate: Locate) -> Readings:
        kind, told = cells.type, self._options.time_format
        if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
            if told:
                self._source.report.warn(f"{self._spell('time_format')} had no effect on timestamps")
            return read_times(cells)
        is_numeric = pa.types.is_integer(kind) or pa.types.is_floating(kind)
        if is_numeric and (told in (None, UNIX, *ORDERS) or kind in (pa.float16(), pa.float32())):
            return read_times(cells)
        readings, orders = self._spellings.read(texts := _as_text(cells))
        if orders:
            unread = np.flatnonzero(given & (readings.micros == NO_TIME)).tolist()
            row = next((at for at in unread if Spellings.has_order(str(cell_at(texts, at)))), unread[0])
            example = quoted(cell_at(texts, row))
            cause = f"the dates, such as {example}, do not show the order of day, month and year"
            raise self._ask(cause, locate(np.arange(len(texts)) == row), orders)
        return readings

    def _in_zone(self, zone: Zone, readings: Readings, locate: Locate) -> Ints:
        (numbers, unit), micros = locate(readings.local), readings.micros.copy()
        found = zone.instants(
            micros[readings.local],
            lambda which: Places(np.asarray(numbers)[which], unit),
            by_order=not self._source.has_deletes,
        )
        micros[readings.local] = np.where((found >= EARLIEST) & (found <= LATEST), found, NO_TIME)
        if self._source.detected.get("format") == "w3c":
            self._source.report.warn(
                f"the times were read in {self._options.timezone}, but most W3C logs are in UTC; "
                f"if this one is, leave out {self._spell('timezone')}"
            )
        return micros

    def _check_number(self, first: str, places: Places) -> None:
        """Any number is some Unix time, so the first is checked for signs that it is something else."""
        if self._options.time_format not in (None, *ORDERS) or not is_numeral(first):
            return
        form, number = self._source.detected.get("format"), float(first)
        if compact := compact_format(first):
            raise self._ask(f"the time {first} may be a date or a Unix number", places, [compact, UNIX])
        if form in (*TABLES, "xlsx") and int(number) in _EXCEL_DAYS:
            raise self._ask(f"the time {first} may count Excel's days or Unix seconds", places, [EXCEL, UNIX])
        if form in TABLES and _FEW_DIGITS.fullmatch(first):
            cause = f"times such as {first} have lost digits, as when a spreadsheet saves a large number"
            self._source.report.warn(f"{cause}; export them in full")
        elif form != "json" and abs(number) < _SMALLEST_LIKELY:
            self._source.report.warn(
                f"times such as {first} were read as Unix seconds, which puts them around 1970; if that is "
                f"right, say {self._spell('time_format', UNIX)}, and if not, name another column "
                f"with {self._spell('time')}"
            )

    def _reject(self, value: object, places: Places) -> None:
        told = self._options.time_format or self._source.detected.get("time_format")
        fault = f"{quoted(value)} does not fit the format {told}" if told else why_no_time(value)
        remedy = f"correct it, describe it with {self._spell('time_format')}"
        if _TIME_OF_DAY.fullmatch(str(value)):
            remedy = f"repeat {self._spell('time')} for each column that holds a part of it, the date first"
        elif _ZONE_NAME.search(str(value)):
            remedy = f"name its zone, as in {self._spell('timezone', 'Europe/Paris')}"
        elif not self._options.time:
            remedy += f", choose another column with {self._spell('time')}"
        self._source.bad(places, "the time cannot be read", f"the time {fault}", remedy=remedy)

    def _ask(self, cause: str, places: Places, choices: list[str]) -> FileError:
        return self._source.ask(places, cause, "time_format", choices)


def _as_text(cells: pa.Array) -> pa.Array:
    if not pa.types.is_floating(cells.type):
        return spelled(cells)
    # Arrow would write a large one with an exponent.
    floats = cells.cast(pa.float64()).to_pylist()
    return pa.array(
        [repr(it).removesuffix(".0") if it == it and it is not None else None for it in floats],
        pa.large_string(),
    )
