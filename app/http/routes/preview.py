"""Trying a body on a sketch that is then thrown away, to show what posting it would do."""

from datetime import datetime
from decimal import Decimal
from typing import Annotated, Any, TypeAlias

from fastapi import Query, Request
from msgspec import Meta, Struct

from sketch import InputError
from sketch.batch import Batch
from sketch.columns.unix import NO_TIME
from sketch.formats.preview import ROWS, FileColumn, first_rows
from sketch.partitioned.clock import as_datetime
from sketch.results import Kind

from ...engine.merging import Term
from ...storage.journal import Stored
from ..arguments import NameText, Sketches, require_single
from ..context import allowance_of, service_of
from ..openapi import TAKES_STATE, gives
from ..problems import Problem, input_problem
from ..receive import receive_body, receive_state
from ..replies import Json, Receipt, with_report
from ..routing import api_router
from ..uploads import Upload, takes_upload

router = api_router("Updates")

_Tried: TypeAlias = Annotated[NameText | None, Query(description="The sketch to try. By default a new one.")]
_Displaced: TypeAlias = Annotated[
    int, Meta(description="How many of the sketch's updates would be pushed out of an event clock's window.")
]


class ReadUpdate(Struct, omit_defaults=True):
    """An update as a sketch takes it."""

    key: str
    value: int | float | Decimal
    time: datetime | None = None
    group: str | None = None


class Preview(Struct):
    """What posting a body would do. It has either a `receipt` or a `problem`."""

    columns: Annotated[list[FileColumn], Meta(description="The file's own, if it has any.")]
    updates: Annotated[list[ReadUpdate], Meta(description="The first few, also if they are late.")]
    receipt: Receipt | None
    problem: Problem | None
    negative: Annotated[int, Meta(description="How many of the body's updates are deletes.")] = 0
    displaced: _Displaced = 0


class StatePreview(Struct):
    """What merging a state would do."""

    kind: Kind
    late: Annotated[int, Meta(description="How many of the state's updates would be too old to be kept.")]
    displaced: _Displaced


@router.post("/preview", responses=gives(Preview, "What would happen"), openapi_extra=takes_upload())
async def preview(
    request: Request,
    sketches: Sketches,
    sketch: _Tried = None,
    kind: Annotated[Kind | None, Query(description="Of the new sketch.")] = None,
    window: Annotated[str | None, Query(description="Of the new sketch.")] = None,
    clock: Annotated[str | None, Query(description="Of the new sketch.")] = None,
    groups: Annotated[int | None, Query(description="Of the new sketch.")] = None,
) -> Json:
    """Read a body as a post of updates would, and show its first rows. Nothing is stored."""
    parameters = {"kind": kind, "window": window, "clock": clock, "groups": groups}
    require_single(request, "sketch", *parameters)
    body = await receive_body(request)
    upload = Upload(request, body, own=("sketch", *parameters))
    options = upload.options()
    draft = await _draft(request, sketch, {name: it for name, it in parameters.items() if it is not None})
    try:
        batch, receipt, displaced = await sketches.rehearse(draft, upload.read)
        shown = Preview([], _first_updates(batch), with_report(receipt, upload.report), None)
        shown.negative = 0 if batch.values is None else int((batch.values < 0).sum())
        shown.displaced = displaced
    except InputError as error:
        shown = Preview([], [], None, input_problem(error))
    reading = (body, upload.labelled, options, upload.limits, upload.report)
    shown.columns = await sketches.parse(None, first_rows, *reading)
    return Json(shown)


@router.post("/preview/state", responses=gives(StatePreview, "What would happen"), openapi_extra=TAKES_STATE)
async def preview_state(request: Request, sketches: Sketches, sketch: _Tried = None) -> Json:
    """Try merging a state. Nothing is stored, and it is refused as the merge would be."""
    require_single(request, "sketch")
    source = await sketches.open_state(await receive_state(request), allowance_of(request))
    draft = None if sketch is None else await _draft(request, sketch, {})
    late, displaced = await sketches.rehearse_merge(draft, Term("the uploaded state", source, 1))
    return Json(StatePreview(source.kind, late, displaced))


async def _draft(request: Request, name: str | None, parameters: dict[str, Any]) -> Stored:
    registry, allowance = service_of(request).registry, allowance_of(request)
    if name is None:
        return await registry.draft(parameters, allowance)
    if parameters:
        raise InputError(
            f"{next(iter(parameters))} describes a new sketch; leave it out, or leave out sketch"
        )
    ((copy, _),) = await registry.copies([name], allowance)
    return copy


def _first_updates(batch: Batch) -> list[ReadUpdate]:
    size = min(ROWS, batch.size)
    updates = [ReadUpdate(str(key), 1) for key in batch.keys.slice(0, size).to_list()]
    for row, update in enumerate(updates):
        if batch.values is not None:
            units = batch.values[row].item()
            update.value = Decimal(units).scaleb(-batch.decimals) if batch.decimals else units
        if batch.times is not None and batch.times[row] != NO_TIME:
            update.time = as_datetime(int(batch.times[row]))
        if batch.groups is not None:
            update.group = str(batch.groups.slice(row, row + 1).to_list()[0])
    return updates
