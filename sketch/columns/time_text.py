"""Times written as text, in the spellings that can mean only one thing."""

import re
from collections.abc import Callable, Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from sketch.columns.unix import (
    DAY,
    EARLIEST,
    LATEST,
    NO_TIME,
    SECOND,
    Micros,
    from_number,
    from_numbers,
    from_timestamps,
    with_fractions,
)

Reading: TypeAlias = tuple[int, bool]
"""Microseconds since the epoch, and whether they are a local time: one with no offset, read as if in UTC."""

UNREADABLE: Reading = (NO_TIME, False)

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    name[:letters]: number for number, name in enumerate(_MONTH_NAMES.split(), 1) for letters in (3, 4, 9)
}
_EPOCH_DAY = date(1970, 1, 1).toordinal()

_FRACTION = r"(?:[.,](?P<fraction>\d+))?"
CLOCK = rf"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d){_FRACTION})?(?:[ \u202f]?(?P<half>[ap])m)?"
_OFFSET = r"(?P<sign>[-+])(?P<hours>[01]\d|2[0-3])(?::?(?P<minutes>[0-5]\d))?"
# A name after an offset adds nothing. Alone it is not read, as CST and IST each name several zones.
ZONE = rf"(?: ?(?P<utc>z|utc?|gmt))?(?: ?{_OFFSET}(?: [a-z]{{3,5}}| \([a-z ]+\))?)?"
WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_YEAR, _MONTH, _DAY = r"(?P<year>\d{4})", r"(?P<month>[a-z]{3,9})", r"(?P<day>\d\d?)"


def spelling(pattern: str) -> Callable[[str], re.Match[str] | None]:
    """A matcher of the whole text, which logs may put in brackets."""
    return re.compile(rf"(?P<bracket>\[)?{pattern}(?(bracket)\])", re.IGNORECASE | re.ASCII).fullmatch


_SPELLINGS = [
    *map(
        spelling,
        (
            rf"{_YEAR}[-/.](?P<month>\d\d?)[-/.]{_DAY}(?:[t _]{CLOCK}{ZONE}(?:(?<=[z\d])\[[\w/+-]+\])?)?",
            rf"{WEEKDAY}{_DAY}[-/ ]{_MONTH}[-/ ]{_YEAR}(?:(?::|,? ){CLOCK}{ZONE})?",
            rf"{WEEKDAY}{_MONTH} +{_DAY} {CLOCK}{ZONE} {_YEAR}",
            rf"{WEEKDAY}{_MONTH} +{_DAY},? {_YEAR}(?:,?(?: @| at)? {CLOCK}{ZONE})?",
            rf"{_YEAR}-(?P<month>\d\d)-(?P<day>\d\d)[t ](?P<hour>\d\d){ZONE}",
            rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)t(?P<hour>\d\d)(?P<minute>\d\d)"
            rf"(?:(?P<second>\d\d){_FRACTION})?{ZONE}",
        ),
    )
]
is_numeral = re.compile(r"[-+]?\d{1,30}(?:\.\d*)?(?:[eE][-+]?\d{1,3})?", re.ASCII).fullmatch
LONGEST = 200
_DECIMAL = r"^(?P<whole>\d{1,18})(?:\.(?P<fraction>\d*))?$"
_AROUND_FRACTION = r"^(?P<head>.*?:\d\d:\d\d)[.,](?P<fraction>\d+)(?P<tail>(?:[^.,\d].*)?)$"


class Readings(NamedTuple):
    """A `Reading` for each row. One that is null or cannot be read has NO_TIME."""

    micros: Micros
    local: NDArray[np.bool_]

    @classmethod
    def alike(cls, micros: Micros, *, local: bool) -> "Readings":
        return cls(micros, np.full(len(micros), local))


def read_text(text: str) -> Reading:
    if len(text := text.strip()) > LONGEST:
        return UNREADABLE
    for match in _SPELLINGS:
        if found := match(text):
            return from_fields(found.groupdict())
    return (from_number(Decimal(text)), False) if is_numeral(text) else UNREADABLE


def from_fields(fields: Mapping[str, str | None]) -> Reading:
    """From the groups of a spelling."""
    year, day, hour, minute, second = (
        int(fields.get(name) or 0) for name in ("year", "day", "hour", "minute", "second")
    )
    month = fields["month"] or ""
    if half := fields.get("half"):
        hour = hour % 12 + 12 * (half in "pP") if 1 <= hour <= 12 else 24
    if hour > 23 or minute > 59 or second > 60:
        return UNREADABLE
    try:
        days = date(year, _MONTHS.get(month.lower()) or int(month), day).toordinal() - _EPOCH_DAY
    except ValueError:
        return UNREADABLE
    # A leap second repeats the one before it, as on a Unix clock, and so stays in its own minute.
    seconds = hour * 3600 + minute * 60 + min(second, 59) - _offset_seconds(fields)
    micros = days * DAY + seconds * SECOND + int((fields.get("fraction") or "")[:6].ljust(6, "0"))
    local = not (fields.get("utc") or fields.get("sign"))
    return (micros, local) if EARLIEST <= micros <= LATEST else UNREADABLE


def _offset_seconds(fields: Mapping[str, str | None]) -> int:
    size = int(fields.get("hours") or 0) * 3600 + int(fields.get("minutes") or 0) * 60
    return -size if fields.get("sign") == "-" else size


def read_texts(texts: pa.Array, read: Callable[[str], Reading] = read_text) -> Readings:
    """`read` for a column. It must agree with `read_text` on numbers and on RFC 3339."""
    if texts.null_count:
        given, found = np.asarray(texts.is_valid()), read_texts(texts.drop_null(), read)
        micros, local = np.full(len(texts), NO_TIME), np.zeros(len(texts), np.bool_)
        micros[given], local[given] = found
        return Readings(micros, local)
    if len(texts) and (uniform := _numerals(texts) or _rfc_3339(texts)):
        return uniform
    if not pc.any(pc.match_substring_regex(texts, r":\d\d[.,]\d")).as_py():
        return read_distinct(texts, read)
    # Without their fractions, the times of a busy log are few.
    parts = pc.extract_regex(texts, _AROUND_FRACTION)
    head, fractions, tail = parts.flatten()
    wholes = pc.coalesce(pc.binary_join_element_wise(head, tail, pa.scalar("", texts.type)), texts)
    micros, local = read_distinct(wholes, read)
    return Readings(np.where(micros == NO_TIME, NO_TIME, micros + _millionths(fractions)), local)


def read_distinct(texts: pa.Array, read: Callable[[str], Reading]) -> Readings:
    """Calls `read` once for each distinct text, in the order in which they first appear."""
    coded = texts.dictionary_encode()
    distinct = coded.dictionary.cast(pa.large_binary()).to_pylist()
    table = np.array([*(read(text.decode(errors="replace")) for text in distinct), UNREADABLE], np.int64)
    codes = coded.indices.fill_null(len(distinct)).to_numpy()
    return Readings(table[:, 0][codes], table[:, 1].astype(np.bool_)[codes])


def _numerals(texts: pa.Array) -> Readings | None:
    if not pc.match_substring_regex(texts[:1], r"^[\d.]+$")[0].as_py():
        return None
    if pc.all(pc.ascii_is_decimal(texts)).as_py():
        try:
            return Readings.alike(from_numbers(texts.cast(pa.int64()).to_numpy()), local=False)
        except pa.ArrowInvalid:
            return None
    if (parts := pc.extract_regex(texts, _DECIMAL)).null_count:
        return None
    wholes, fractions = parts.flatten()
    micros = with_fractions(wholes.cast(pa.int64()).to_numpy(), _millionths(fractions))
    return Readings.alike(micros, local=False)


def _rfc_3339(texts: pa.Array) -> Readings | None:
    for zone in ("UTC", None):
        try:
            texts[:1].cast(kind := pa.timestamp("us", zone))  # Arrow is slow to fail on every row.
            return Readings.alike(from_timestamps(texts.cast(kind)), local=zone is None)
        except pa.ArrowInvalid:
            continue
    return None


def _millionths(fractions: pa.Array) -> Micros:
    digits = pc.ascii_rpad(pc.utf8_slice_codeunits(fractions.fill_null(""), 0, 6), 6, "0")
    return np.asarray(digits.cast(pa.int64()))
