"""Times that cannot be read alone: they need the file's other times, an option, or today's date."""

import re
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta

import pyarrow as pa

from sketch.columns.time_text import (
    CLOCK,
    LONGEST,
    UNREADABLE,
    WEEKDAY,
    ZONE,
    Reading,
    Readings,
    from_fields,
    is_numeral,
    read_distinct,
    read_text,
    read_texts,
    spelling,
)
from sketch.columns.times import read_time
from sketch.columns.unix import DAY, EARLIEST, LATEST, NO_TIME, SECOND
from sketch.formats.source import Source
from sketch.formats.times.settings import EXCEL, ORDERS, UNIX, has_year

_IN_ANY_ORDER = spelling(
    rf"{WEEKDAY}(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<middle>\d\d?|[a-z]{{3}})(?P=mark) ?"
    rf"(?P<last>\d{{4}}|\d\d?)(?:(?:[t:]|,? +){CLOCK}{ZONE})?"
)
_YEARLESS = spelling(rf"{WEEKDAY}(?P<month>[a-z]{{3}}) +(?P<day>\d\d?) {CLOCK}{ZONE}")
_ZONE_NAME = re.compile(r" ([A-Z]{3,5})(?= [0-9]{4}$|$)")
_BEYOND_MICROS = re.compile(r"(?<=[.,][0-9]{6})[0-9]+")
_EXCEL_EPOCH_DAYS = 25_569
_FIRST_SHORT_YEAR = 69  # As in POSIX, 69 is 1969 and 68 is 2068.
_LEAP_YEARS_APART = 8


class Spellings:
    """Reads one file's times. Dates that can be read only one way settle the order of day and month."""

    def __init__(self, source: Source) -> None:
        self._source, self._format = source, source.options.time_format
        self._order = self._format if self._format in ORDERS else None
        self._unsettled: dict[str, dict[str, Reading]] = {}

    def read(self, texts: pa.Array) -> tuple[Readings, list[str]]:
        """With the orders of day and month that are left to choose from, if a choice is needed."""
        if self._format not in (None, UNIX, *ORDERS):
            return read_distinct(texts, self._in_given_format), []
        readings = read_texts(texts, self._read)
        if not self._unsettled:
            return readings, []
        ways = self._unsettled.values()
        possible = [order for order in ORDERS if all(order in each for each in ways)]
        if len(possible) != 1:
            return readings, possible or [order for order in ORDERS if any(order in each for each in ways)]
        self._order = self._source.detected["time_format"] = possible[0]
        self._unsettled.clear()
        return self.read(texts)

    @staticmethod
    def has_order(text: str) -> bool:
        return bool(_in_each_order(text.strip()))

    def _read(self, text: str) -> Reading:
        if (reading := read_text(text)) != UNREADABLE or len(text := text.strip()) > LONGEST:
            return reading
        if ways := _in_each_order(text):
            if self._order:
                return ways.get(self._order, UNREADABLE)
            if len(ways) > 1 and len(agreed := set(ways.values())) == 1:
                return agreed.pop()
            self._unsettled[text] = ways
        elif found := _YEARLESS(text):
            return self._in_latest_year(lambda year: from_fields(found.groupdict() | {"year": str(year)}))
        elif name := _ZONE_NAME.search(text):
            return self._in_named_zone(read_text(text.replace(name[0], "")), name[1])
        return UNREADABLE

    def _in_given_format(self, text: str) -> Reading:
        told = str(self._format)
        if len(text := text.strip()) > LONGEST:
            return UNREADABLE
        if told == EXCEL:
            return _from_serial(float(text)) if is_numeral(text) else read_text(text)
        cut = _BEYOND_MICROS.sub("", text) if "%f" in told else text
        if has_year(told):
            reading = _parsed(cut, told)
        else:
            reading = self._in_latest_year(lambda year: _parsed(f"{year} {cut}", f"%Y {told}"))
        # A workbook's own timestamps come in RFC 3339, whatever its text cells have.
        is_stamp = self._source.detected.get("format") == "xlsx" and not is_numeral(text)
        return read_text(text) if reading == UNREADABLE and is_stamp else reading

    def _in_latest_year(self, read: Callable[[int], Reading]) -> Reading:
        """A day's grace allows for any zone."""
        soon = time.time() + DAY // SECOND
        newest = time.gmtime(soon).tm_year
        for year in range(newest, newest - _LEAP_YEARS_APART - 1, -1):
            if NO_TIME < (reading := read(year))[0] <= soon * SECOND:
                self._source.report.warn(
                    "the times have no year, so each was given the latest year that keeps it in the past"
                )
                return reading
        return UNREADABLE

    def _in_named_zone(self, reading: Reading, name: str) -> Reading:
        """A name such as CEST is read only if the file's zone goes by it at that time."""
        (micros, local), zone = reading, self._source.options.timezone
        if local and zone:
            wall = datetime.min + timedelta(microseconds=micros - EARLIEST)
            for fold in (0, 1):
                if (moment := wall.replace(tzinfo=zone, fold=fold)).tzname() == name:
                    return read_time(moment)
        return UNREADABLE


def _in_each_order(text: str) -> dict[str, Reading]:
    ways = {}
    if found := _IN_ANY_ORDER(text):
        for order, names in ORDERS.items():
            date = dict(zip(names, found.group("first", "middle", "last"), strict=True))
            if date["day"].isdecimal() and len(date["day"]) <= 2 and len(date["year"]) > 1:
                if len(date["year"]) == 2:
                    date["year"] = ("19" if int(date["year"]) >= _FIRST_SHORT_YEAR else "20") + date["year"]
                ways[order] = from_fields(found.groupdict() | date)
    return {order: reading for order, reading in ways.items() if reading != UNREADABLE}


def _parsed(text: str, told: str) -> Reading:
    with suppress(ValueError):
        return read_time(datetime.strptime(text, told))
    return UNREADABLE


def _from_serial(days: float) -> Reading:
    """Excel keeps times to the millisecond, in a float that is often a little under. It has no zones."""
    millis = (days - _EXCEL_EPOCH_DAYS) * (DAY // 1000)
    return (round(millis) * 1000, True) if days >= 1 and millis < LATEST // 1000 else UNREADABLE
