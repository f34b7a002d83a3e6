"""Where rows go and what a read selects, as the service is told: times, groups and lengths of time."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date, timedelta
from typing import Any, Literal, TypeAlias, TypedDict

import numpy as np
import pyarrow as pa

from sketch.columns.convert import Column, as_column
from sketch.columns.keys import Keys, as_text
from sketch.columns.objects import spell_key
from sketch.columns.times import NO_TIME, as_time, as_times
from sketch.durations import seconds_of, spelled
from sketch.errors import InputError
from sketch.partitioned.clock import as_datetime
from sketch.partitioned.rows import is_single
from sketch.scalars import KeyLike, Number

Time: TypeAlias = str | date | np.datetime64 | Number

INSTANT = pa.timestamp("us", "UTC")


class Selection(TypedDict, total=False):
    """The keywords that every read takes, which are those of `PartitionedSketch.select`."""

    last: str | timedelta | None
    start: Time | None
    end: Time | None
    group: KeyLike | None
    minus: Literal["previous"] | None


def query_of(selection: Selection) -> dict[str, str | None]:
    if unknown := selection.keys() - Selection.__optional_keys__:
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    last = selection.get("last")
    return {
        "last": None if last is None else spelled(seconds_of("last", last)),
        "from": time_text(selection.get("start"), "start"),
        "to": time_text(selection.get("end"), "end"),
        "group": group_text(selection.get("group")),
        "minus": selection.get("minus"),
    }


def time_text(time: Time | None, noun: str = "time") -> str | None:
    return None if time is None else as_datetime(as_time(time, noun)).isoformat().replace("+00:00", "Z")


def group_text(group: KeyLike | None) -> str | None:
    with about_groups(rows=False):
        return None if group is None else spell_key(group, 0).decode()


def time_column(times: Column | Time, rows: int) -> pa.Array:
    """The times as Arrow timestamps. If numbers were sent, the service would guess their unit again."""
    micros = as_times([times]).repeat(rows) if is_single(times) else as_times(times)  # type: ignore[arg-type]
    return pa.array(micros, INSTANT, mask=micros == NO_TIME)


def group_column(groups: Column | Keys | KeyLike, rows: int) -> pa.Array:
    if isinstance(groups, Keys):
        return packed(groups)
    if is_single(groups):
        return pa.repeat(pa.scalar(group_text(groups), pa.large_string()), rows)  # type: ignore[arg-type]
    with about_groups(rows=True):
        return as_text(as_column(groups, "group"))  # type: ignore[arg-type]


def packed(texts: Keys) -> pa.Array:
    """The texts as an Arrow array. If they are a slice, the bytes outside it are left out."""
    return Keys.of(texts.packed, np.subtract(texts.offsets, texts.offsets[0])).to_arrow()


def require_place(parameters: Mapping[str, Any], *, time: bool, group: bool) -> None:
    """Raise `InputError` unless such a sketch takes rows that do, or do not, have a time and a group."""
    if time and parameters.get("window") is None:
        raise InputError("the sketch has no window, so it takes no time; leave that out")
    if not time and parameters.get("clock") == "event":
        raise InputError("the sketch has an event clock, so every row needs a time")
    if group and parameters.get("groups") is None:
        raise InputError("the sketch has no groups, so it takes no group; leave that out")
    if not group and parameters.get("groups") is not None:
        raise InputError("the sketch has groups, so every row needs a group")


@contextmanager
def about_groups(*, rows: bool) -> Iterator[None]:
    """A group is read as a key is, but a refusal must name the right one."""
    try:
        yield
    except InputError as error:
        raise type(error)(
            error.cause.replace("the key", "the group", 1), error.row if rows else None
        ) from None
