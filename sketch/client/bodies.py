"""What is sent: names, columns as Arrow, and small documents as JSON. Nothing here runs a kernel."""

import re
from collections.abc import Mapping
from datetime import timedelta
from decimal import Decimal
from typing import Any, NamedTuple

import msgspec
import pyarrow as pa

from sketch.base import Sketch
from sketch.client.places import Time, group_column, packed, time_column
from sketch.columns.arguments import Values, one_each, unpacked
from sketch.columns.convert import Column, as_column
from sketch.columns.keys import Keys, as_text
from sketch.columns.objects import spell_key
from sketch.columns.values import as_numbers
from sketch.durations import seconds_of, spelled
from sketch.errors import InputError, quoted
from sketch.names import NAME_PATTERN, NAME_RULE
from sketch.partitioned.sketch import PartitionedSketch
from sketch.scalars import KeyLike
from sketch.validation import exact_number

_encode = msgspec.json.Encoder(decimal_format="number").encode


class Body(NamedTuple):
    content: bytes
    media_type: str


def checked_name(name: object) -> str:
    """A name that passes needs no quoting, and cannot change the path."""
    if not isinstance(name, str) or not re.fullmatch(NAME_PATTERN, name):
        raise InputError(f"{quoted(name)} cannot name a sketch; {NAME_RULE}")
    return name


def number(name: str, value: object) -> Decimal | None:
    """An optional argument as the library reads it. JSON would turn a NaN into null, and so a default."""
    exact = exact_number(value)
    if exact is None and value is not None:
        raise InputError(f"{name} must be a finite number, not {quoted(value)}")
    return exact


def settings_body(settings: Mapping[str, object]) -> Body:
    """Keywords that are each text, a length of time or a number."""
    return json_body({name: _setting(name, it) for name, it in settings.items()})


def json_body(document: Mapping[str, Any]) -> Body:
    try:
        return Body(_encode(document), "application/json")
    except UnicodeError:
        raise InputError("an argument cannot be written as UTF-8 text") from None


def state_body(sketch: Sketch[Any] | PartitionedSketch) -> Body:
    """A window is sent with the steps that have expired in it, so that a merge counts them as late."""
    if not isinstance(sketch, Sketch | PartitionedSketch):
        raise InputError(f"{quoted(sketch)} is not a sketch")
    state = sketch.to_bytes() if isinstance(sketch, Sketch) else sketch._state_of(sketch._parts)
    return Body(state, "application/octet-stream")


def updates_body(
    keys: Column | Keys, values: Values, times: Column | Time | None, groups: Column | Keys | KeyLike | None
) -> Body:
    """The columns in the form that the library first brings them to, so the service reads the same."""
    keys, values = unpacked(keys, values)
    columns = {"key": _key_column(keys)}
    rows = len(columns["key"])
    if values is not None:
        columns["value"] = as_numbers(one_each(values, rows))
    if times is not None:
        columns["time"] = time_column(times, rows)
    if groups is not None:
        columns["group"] = group_column(groups, rows)
    for name, column in columns.items():
        if len(column) != rows:
            raise InputError(f"there are {rows} keys and {len(column)} {name}s; give one for each")
    batch, sink = pa.record_batch(columns), pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, batch.schema) as stream:
        stream.write_batch(batch)
    return Body(sink.getvalue().to_pybytes(), "application/vnd.apache.arrow.stream")


def key_list(keys: Column | Keys) -> list[str]:
    texts = _key_column(keys).cast(pa.large_string()).view(pa.large_binary()).to_pylist()
    return [spell_key(text, row).decode() for row, text in enumerate(texts)]


def _setting(name: str, value: object) -> str | Decimal | None:
    if isinstance(value, timedelta):
        return spelled(seconds_of(name, value))
    return str(value) if isinstance(value, str) else number(name, value)


def _key_column(keys: Column | Keys) -> pa.Array:
    if isinstance(keys, Keys):
        return packed(keys)
    column = as_column(keys, "key")
    if not isinstance(column, list) and pa.types.is_integer(column.type):
        return column
    return as_text(column)
