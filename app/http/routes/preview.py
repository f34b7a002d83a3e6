"""Trying a body on a sketch that is then thrown away, to show what posting it would do."""

from datetime import datetime
from decimal import Decimal
from typing import Annotated, Any

from fastapi import Query, Request
from msgspec import Meta, Struct
from starlette.concurrency import run_in_threadpool

from sketch import InputError, create
from sketch.batch import Batch
from sketch.columns.unix import NO_TIME
from sketch.formats.preview import ROWS, FileColumn, first_rows
from sketch.kinds import describe
from sketch.partitioned.clock import as_datetime
from sketch.results import Kind

from ...storage.journal import Stored
from ..arguments import NameText, Sketches, require_single
from ..context import allowance_of, service_of
from ..openapi import gives
from ..problems import Problem, input_problem
from ..receive import receive_body
from ..replies import Json, Receipt, with_report
from ..routing import api_router
from ..uploads import Upload, takes_upload

router = api_router("Updates")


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


@router.post("/preview", responses=gives(Preview, "What would happen"), openapi_extra=takes_upload())
async def preview(
    request: Request,
    sketches: Sketches,
    sketch: Annotated[NameText | None, Query(description="The sketch to try. By default a new one.")] = None,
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
        batch, receipt = await sketches.rehearse(draft, upload.read)
        shown = Preview([], _first_updates(batch), with_report(receipt, upload.report), None)
    except InputError as error:
        shown = Preview([], [], None, input_problem(error))
    reading = (body, upload.labelled, options, upload.limits, upload.report)
    shown.columns = await sketches.parse(None, first_rows, *reading)
    return Json(shown)


async def _draft(request: Request, name: str | None, parameters: dict[str, Any]) -> Stored:
    service, allowance = service_of(request), allowance_of(request)
    if name is None:
        checked, nbytes = describe(parameters)
        service.limits.check_sketch(checked, nbytes)
        allowance.take(nbytes)
        draft: Stored = await run_in_threadpool(create, **parameters)
        return draft
    if parameters:
        raise InputError(
            f"{next(iter(parameters))} describes a new sketch; leave it out, or leave out sketch"
        )
    ((copy, _),) = await service.registry.copies([name], allowance)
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
