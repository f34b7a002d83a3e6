"""One record as an event, with or without the envelope that carries its schema."""

from contextlib import suppress
from typing import NamedTuple

import msgspec
from msgspec import Raw, Struct

from sketch.formats.json.fields import FAILURES, mended

TOMBSTONE = "it is a tombstone, which follows a delete and changes nothing"
_ABSENT = Raw(b"")
_NULLS = (b"", b"null", b"NULL")  # The last is how kcat prints a tombstone.
_OPS = {b'"%s"' % op.encode(): op for op in "crudt"}
_TIMES = {"ts_ms", "ts_us", "ts_ns"}


class Event(NamedTuple):
    """Its parts are JSON as it was written, and empty where it has none."""

    op: str
    before: bytes
    after: bytes
    source: bytes
    schema: bytes


class Origin(Struct, frozen=True, gc=False):
    """What an event's `source` says."""

    db: str | None = None
    schema: str | None = None
    table: str | None = None
    snapshot: str | bool | None = None

    @property
    def path(self) -> tuple[str, ...]:
        return tuple(filter(None, (self.db, self.schema, self.table)))


class _Record(Struct, gc=False):
    schema: Raw = _ABSENT
    payload: Raw = _ABSENT
    op: Raw = _ABSENT
    before: Raw = _ABSENT
    after: Raw = _ABSENT
    source: Raw = _ABSENT


_record_of = msgspec.json.Decoder(_Record).decode
_origin_of = msgspec.json.Decoder(Origin).decode
_members_of = msgspec.json.Decoder(dict[str, Raw]).decode


def event_of(text: bytes) -> Event | str | None:
    """The event, or the reason to skip a record that changes no row, or None if it is not Debezium's."""
    with suppress(*FAILURES):
        return _decoded(text)
    with suppress(*FAILURES):
        return _decoded(mended(text))
    return None


def _decoded(text: bytes) -> Event | str | None:
    if text in _NULLS:
        return TOMBSTONE
    schema = (record := _record_of(text)).schema
    if record.payload and not record.op:
        if (text := bytes(record.payload)) in _NULLS:
            return TOMBSTONE
        record = _record_of(text)
    if op := _OPS.get(bytes(record.op)):
        if not (record.before or record.after or record.source or op == "t"):
            return None
        return Event(op, _part(record.before), _part(record.after), _part(record.source), _part(schema))
    return _marker(columns_of(text))


def origin_of(event: Event) -> Origin:
    try:
        return _origin_of(event.source or b"{}")
    except FAILURES:
        return Origin()


def columns_of(row: bytes) -> dict[str, bytes]:
    """An object's fields, each as its literal. Anything else has none."""
    try:
        return {name: bytes(literal) for name, literal in _members_of(row).items()}
    except FAILURES:
        return {}


def _part(literal: Raw) -> bytes:
    return b"" if (text := bytes(literal)) == b"null" else text


def _marker(fields: dict[str, bytes]) -> str | None:
    if "op" in fields:
        is_message = fields["op"] == b'"m"' and "message" in fields
        return "it is a message, which changes no row" if is_message else None
    if fields and fields.keys() <= _TIMES:
        return "it is a heartbeat, which changes no row"
    if fields.get("status") in (b'"BEGIN"', b'"END"') and "id" in fields:
        return "it marks the start or the end of a transaction"
    if "source" in fields and ("ddl" in fields or "tableChanges" in fields):
        return "it is a change of schema, whose effect on the rows is not counted"
    return None
