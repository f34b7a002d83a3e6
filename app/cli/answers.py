"""Asking a local sketch or a service about a selection, with the span that the answer covers."""

from datetime import datetime
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from sketch import Groups, HeavyHitters, InputError, Norm, PartitionedSketch, Points, Recovery, Sketch
from sketch.partitioned.clock import as_datetime
from sketch.partitioned.parameters import MAX_GROUPS
from sketch.partitioned.selection import Selection
from sketch.query.arguments import check_top

if TYPE_CHECKING:
    from sketch.client import Client

AnySketch: TypeAlias = Sketch[Any] | PartitionedSketch
Ends: TypeAlias = tuple[datetime | None, datetime | None]

_RANGE_WAS_CUT = "the range begins before the oldest step that is kept, so only a part of it is covered"


class Question(NamedTuple):
    method: str
    """The name of a method that both the client and a sketch have."""
    arguments: dict[str, Any]
    selection: dict[str, Any]
    """The keywords of `PartitionedSketch.select` that were given."""


class Answer(NamedTuple):
    result: HeavyHitters | Points | Recovery | Norm | Groups
    span: Ends | None = None
    """None if time plays no part. Its ends are None while there has been no row."""
    is_change: bool = False
    """Whether the equally long span before was subtracted."""
    warnings: tuple[str, ...] = ()
    confidence: float | None = None


def of_each_group(k: int | None, signed: bool) -> tuple[str, dict[str, Any]]:
    return "groups", {"k": check_top(k, None, signed).k, "signed": signed}


def ask(held: AnySketch, question: Question) -> Answer:
    method, arguments, given = question
    (selection := Selection.checked(**given)).require_of(held._partitions)
    if not isinstance(held, PartitionedSketch):
        if method == "groups":
            raise InputError("this sketch has no groups to list; create it with groups")
        return Answer(getattr(held, method)(**arguments), confidence=arguments.get("confidence"))
    selected = held._selected(selection)  # Select once, as a wall clock could move on between two calls.
    if method == "groups":
        result = selected.groups(arguments["k"], MAX_GROUPS, None, arguments["signed"])
    else:
        result = getattr(selected.sketch(), method)(**arguments)
    ends = (span.start, span.end) if (span := selected.span) else (None, None)
    return Answer(
        result,
        ends if "time" in held._partitions else None,
        selected.signed,
        (_RANGE_WAS_CUT,) * selected.is_cut,
        arguments.get("confidence"),
    )


def ask_service(client: "Client", name: str, question: Question) -> Answer:
    selection = Selection.checked(**question.selection)
    result = getattr(client, question.method)(name, **question.arguments, **question.selection)
    span = (result.start, result.end) if hasattr(result, "start") else None
    warnings = (_RANGE_WAS_CUT,) * bool(span and _is_cut(selection, *span))
    return Answer(result, span, selection.minus_previous, warnings, question.arguments.get("confidence"))


def _is_cut(selection: Selection, start: datetime | None, end: datetime | None) -> bool:
    if start is None or end is None:
        return False
    if selection.last is not None:
        return (end - start).total_seconds() < selection.last
    return selection.start is not None and start > as_datetime(selection.start)
