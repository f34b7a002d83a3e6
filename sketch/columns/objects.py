"""One Python object as a key's text. It is the text that `spelling` gives the same key in a column."""

import re
from datetime import date, datetime
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network
from uuid import UUID

import numpy as np

from sketch.columns.convert import MISSING_TYPES, missing
from sketch.columns.spelling import NEEDS_QUOTES
from sketch.errors import InputError, quoted

_needs_quotes = re.compile(NEEDS_QUOTES).search
_BARE_ADDRESS = re.compile(r"^[^%/]+")


def spell_key(key: object, row: int) -> bytes:
    """Raises `InputError`, naming the row, for what has no spelling."""
    try:
        return _text(key).encode()
    except InputError as error:
        raise InputError(error.cause, row) from None
    except (ValueError, RecursionError):
        raise InputError(f"the key {quoted(key)} cannot be written as UTF-8 text", row) from None


def _text(key: object) -> str:
    match key:
        case str():
            return key
        case bytes():
            return key.decode()
        case bool() | np.bool_():
            return "true" if key else "false"
        case int() | np.integer() if not isinstance(key, np.timedelta64):
            return str(int(key))
        case tuple() if key:
            return _row([*map(_text, key)])
        case np.void() if key.dtype.names:
            return _row([_text(key[name]) for name in key.dtype.names])
        case date() if not isinstance(key, datetime):
            return date.isoformat(key)
        case np.datetime64() if key.dtype == "datetime64[D]" and isinstance(day := key.item(), date):
            return day.isoformat()
        case UUID() | IPv4Address() | IPv4Network():
            return str(key)
        case IPv6Address():
            return _ipv6(str(key), key)
        case IPv6Network():
            return _ipv6(str(key), key.network_address)
    raise _refusal(key)


def _row(cells: list[str]) -> str:
    if len(cells) == 1:
        return cells[0]
    return ",".join('"' + cell.replace('"', '""') + '"' if _needs_quotes(cell) else cell for cell in cells)


def _ipv6(text: str, address: IPv6Address) -> str:
    """An IPv4-mapped address ends in dotted form, as Python writes it only from 3.13."""
    return text if address.ipv4_mapped is None else _BARE_ADDRESS.sub(f"::ffff:{address.ipv4_mapped}", text)


def _refusal(key: object) -> InputError:
    may_be_nan = isinstance(key, float | np.floating | np.datetime64 | np.timedelta64)
    if type(key).__name__ in MISSING_TYPES or (may_be_nan and key != key):
        return missing("key")
    if isinstance(key, float | np.floating):
        fault = "is a float; convert whole ones to integers, and others to text"
    elif isinstance(key, datetime | np.datetime64):
        fault = "is a time, which can be written in many ways; take its date, or convert it to text"
    elif isinstance(key, list | dict | np.ndarray):
        fault = "has several parts; make it a tuple or a struct, or convert it to text"
    else:
        fault = "has no standard form as text; convert it to text"
    return InputError(f"the key {quoted(key)} {fault}")
