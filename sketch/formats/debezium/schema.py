"""What an event's schema says of its columns, and decimals and times respelled as plain JSON."""

import base64
import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any, NamedTuple, TypeAlias

import msgspec
from msgspec import Raw, Struct

from sketch.formats.json.fields import FAILURES

DAYS = "io.debezium.time.Date"
_DECIMAL = "org.apache.kafka.connect.data.Decimal"
_DAY, _MILLISECOND, _MICROSECOND = 86_400 * 10**9, 10**6, 10**3
_DATE, _TIME, _BOTH = slice(10), slice(11, None), slice(None)
_TEMPORAL = {  # The nanoseconds in a unit, and the part of an ISO timestamp that it stands for.
    DAYS: (_DAY, _DATE),
    "io.debezium.time.Timestamp": (_MILLISECOND, _BOTH),
    "io.debezium.time.MicroTimestamp": (_MICROSECOND, _BOTH),
    "io.debezium.time.NanoTimestamp": (1, _BOTH),
    "io.debezium.time.Time": (_MILLISECOND, _TIME),
    "io.debezium.time.MicroTime": (_MICROSECOND, _TIME),
    "io.debezium.time.NanoTime": (1, _TIME),
    "org.apache.kafka.connect.data.Date": (_DAY, _DATE),
    "org.apache.kafka.connect.data.Timestamp": (_MILLISECOND, _BOTH),
    "org.apache.kafka.connect.data.Time": (_MILLISECOND, _TIME),
}
_EPOCH = datetime(1970, 1, 1)
_is_integer = re.compile(rb"-?[0-9]{1,19}").fullmatch
_LARGEST_SCALE, _LONGEST_BASE64 = 2**15, 1024


class Column(NamedTuple):
    type: str = ""
    """Such as int32 or string. It is empty where there is no schema."""
    name: str = ""
    """What the type stands for, such as a date."""
    scale: str = ""
    default: bytes = b""

    @property
    def is_encoded(self) -> bool:
        return self.name == _DECIMAL or self.name in _TEMPORAL


Schema: TypeAlias = dict[str, Column]
"""By dotted path."""


class _Field(Struct):
    type: str = ""
    field: str = ""
    name: str | None = None
    parameters: dict[str, Any] | None = None
    default: Raw = Raw(b"")
    fields: "list[_Field]" = []


class _VariableScale(Struct, forbid_unknown_fields=True):
    scale: int
    value: str


def schema_of(text: bytes) -> Schema:
    """The schema of an envelope's rows. It is empty if unreadable, so ambiguous values are then refused."""
    try:
        rows = (it for it in msgspec.json.decode(text, type=_Field).fields if it.field in ("before", "after"))
        return {path: column for row in rows for path, column in _columns(row, "")}
    except FAILURES:
        return {}


def decoded(literal: bytes, column: Column) -> bytes:
    """A decimal as a number, and a date or a time as ISO text. Raises `ValueError` for a bad decimal."""
    if literal.startswith(b"{"):
        try:
            number = msgspec.json.decode(literal, type=_VariableScale)
        except FAILURES:
            return literal
        return _numeral(number.value, number.scale)
    if column.name == _DECIMAL and literal.startswith(b'"'):
        return _numeral(msgspec.json.decode(literal, type=str), int(column.scale))
    if column.name in _TEMPORAL and _is_integer(literal):
        return _iso(int(literal), *_TEMPORAL[column.name])
    return literal


def _columns(struct: _Field, prefix: str) -> Iterator[tuple[str, Column]]:
    for it in struct.fields:
        yield from _columns(it, f"{prefix}{it.field}.")
        scale = str((it.parameters or {}).get("scale", ""))
        yield prefix + it.field, Column(it.type, it.name or "", scale, bytes(it.default))


def _numeral(unscaled: str, scale: int) -> bytes:
    """The digits are a big-endian integer in two's complement, in base64."""
    if not 0 < len(unscaled) <= _LONGEST_BASE64 or abs(scale) > _LARGEST_SCALE:
        raise ValueError(unscaled)
    digits = int.from_bytes(base64.b64decode(unscaled, validate=True), signed=True)
    return str(Decimal(f"{digits}e{-scale}")).encode()


def _iso(count: int, nanoseconds: int, part: slice) -> bytes:
    """It has no offset, as the column has none. Beyond the calendar lie PostgreSQL's infinities."""
    try:
        moment = _EPOCH + timedelta(microseconds=count * nanoseconds // 1000)
    except OverflowError:
        return b'"infinity"' if count > 0 else b'"-infinity"'
    if part == _TIME and moment.date() != _EPOCH.date():  # MySQL's TIME may also be a duration.
        return b"%d" % count
    return b'"%s"' % moment.isoformat(" ")[part].encode()
