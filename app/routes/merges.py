"""Combining sketches, and moving their states in and out."""

from decimal import Decimal
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from app.arguments import Name, Sketches
from app.bodies import STATE, Merge, read_document
from app.openapi import GIVES_STATE, TAKES_STATE, gives, takes
from app.replies import Description, Json
from sketch import Sketch, from_bytes

router = APIRouter(prefix="/sketches", tags=["Merges and states"])


@router.post(
    "/{name}/merge",
    responses=gives(Description, "The target, merged"),
    openapi_extra=takes(
        Merge,
        double={"sources": ["traffic"]},
        weighted={"sources": ["traffic", "traffic"], "weights": [2, -1]},
    ),
)
async def merge(name: Name, request: Request, sketches: Sketches) -> Json:
    """Add (`cc`) or take the maximum (`max`) into the target, all or nothing. It is created if absent."""
    asked = await read_document(request, Merge)
    return Json(await sketches.merge(name, asked.sources, asked.weight_of_each()))


@router.get("/{name}/state", response_class=Response, responses=GIVES_STATE)
async def download_state(name: Name, sketches: Sketches) -> Response:
    """The whole sketch as bytes, which any machine can open."""
    headers = {"Content-Disposition": f'attachment; filename="{name}.sketch"'}
    return Response(await sketches.read(name, Sketch.to_bytes), headers=headers, media_type=STATE)


@router.put(
    "/{name}/state",
    responses=gives(Description, "Replaced") | gives(Description, "Created", 201),
    openapi_extra=TAKES_STATE,
)
async def upload_state(name: Name, request: Request, sketches: Sketches) -> Json:
    """Create or replace a sketch from a state."""
    uploaded = await run_in_threadpool(from_bytes, await request.body())
    description, new = await sketches.replace(name, uploaded)
    return Json(description, 201 if new else 200)


@router.post("/{name}/state", responses=gives(Description, "The target, merged"), openapi_extra=TAKES_STATE)
async def merge_state(
    name: Name,
    request: Request,
    sketches: Sketches,
    weight: Annotated[Decimal, Query(description="Whole for `cc`; positive for `max`.")] = Decimal(1),
) -> Json:
    """Merge a state into the target, which is created if absent."""
    uploaded = await run_in_threadpool(from_bytes, await request.body())
    return Json(await sketches.absorb(name, uploaded, weight))
