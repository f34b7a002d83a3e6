"""The values of the options `time_format` and `timezone`. Each check raises `ValueError` with its rule."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

ORDERS = {
    "day-first": ("day", "month", "year"),
    "month-first": ("month", "day", "year"),
    "year-first": ("year", "month", "day"),
}
UNIX, EXCEL = "unix", "excel"

_LONGEST = 100
_SAMPLE = datetime(2001, 2, 3, 4, 5, 6, tzinfo=UTC)
# In an address, a + becomes a space.
_OFFSET = re.compile(r"(?:UTC|GMT)?([-+ ])([01]?[0-9]|2[0-3])(?::?([0-5][0-9]))?", re.IGNORECASE)


def time_format(text: str) -> str:
    if text in (*ORDERS, UNIX, EXCEL):
        return text
    if "Z" in _directives(text):
        raise ValueError(
            "%Z gives no offset, so use %z, or put the zone's name in the format itself and give the timezone"
        )
    full = text if has_year(text) else f"%Y {text}"
    try:
        if len(text) <= _LONGEST and datetime.strptime(_SAMPLE.strftime(full), full).date() == _SAMPLE.date():
            return text
    except (ValueError, re.error):
        pass
    words = ", ".join([*ORDERS, UNIX, EXCEL])
    raise ValueError(
        f"it must be {words}, or a format for strptime with a month and a day, as in %d.%m.%Y %H:%M"
    )


def has_year(spelling: str) -> bool:
    return not _directives(spelling).isdisjoint("YyGcx")


def zone(text: str) -> tzinfo:
    if found := _OFFSET.fullmatch(text):
        size = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        return timezone(-size if found[1] == "-" else size)
    try:
        return UTC if text.upper() in ("UTC", "Z") else ZoneInfo(text)
    except (LookupError, OSError, ValueError, ImportError, TypeError, RecursionError):
        raise ValueError("it must be a name such as Europe/Paris, or an offset such as +01:00") from None


def _directives(spelling: str) -> set[str]:
    return set(re.findall("%(.)", spelling))
