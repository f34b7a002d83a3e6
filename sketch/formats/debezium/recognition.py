"""Telling Debezium's events from other JSON, by a file's first records."""

from itertools import islice

from sketch.formats.debezium.events import TOMBSTONE, Event, event_of
from sketch.formats.json.cells import NULL, NUMBER, STRING, are
from sketch.formats.json.fields import fields_of
from sketch.formats.json.shape import values_of
from sketch.formats.source import Source

_SAMPLE = 100
_SCALARS = STRING + NUMBER + NULL + b"tf"
_INTO_EVENTS = ("before.", "after.", "payload.")


def is_debezium(head: bytes, source: Source) -> bool:
    """False, with a warning, if the keys are fields of the events themselves: the caller counts events."""
    values = values_of(head.lstrip().removeprefix(b"["))
    records = [*islice((it for it in values if event_of(it) != TOMBSTONE), _SAMPLE)]
    events = [*map(event_of, records)]
    changes = [record for record, event in zip(records, events, strict=True) if _is_row_change(event)]
    has_only_markers = bool(events) and all(isinstance(it, str) for it in events)
    if not (changes or (has_only_markers and source.options.key)):
        return False
    keys = source.options.key or ("key",)
    outer = fields_of(changes or records, keys).literals
    if not all(key.startswith(_INTO_EVENTS) or are(outer[key], _SCALARS).any() for key in keys):
        return True
    if changes:
        spell = source.options.spell
        source.report.warn(
            "these look like Debezium's events, but each was read as one row; to take old rows out, "
            f"say {spell('format', 'debezium')} and name the table's own columns, "
            f"and to count the events, say {spell('format', 'ndjson')}"
        )
    return False


def _is_row_change(event: Event | str | None) -> bool:
    if not isinstance(event, Event):
        return False
    return (event.source if event.op == "t" else event.after or event.before).startswith(b"{")
