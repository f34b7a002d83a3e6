"""Creating, listing, describing and deleting sketches."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from app import schemas
from app.arguments import Name, Sketches
from app.bodies import read_parameters
from app.openapi import gives, takes
from app.replies import Description, Json, Page

router = APIRouter(prefix="/sketches", tags=["Sketches"])


@router.put(
    "/{name}",
    responses=gives(Description, "It exists, and agrees") | gives(Description, "Created", 201),
    openapi_extra=takes(
        schemas.Parameters,
        required=False,
        default={},
        larger={"measurements": 65536, "tracked_keys": 32768},
        max={"kind": "max"},
    ),
)
async def create_sketch(name: Name, request: Request, sketches: Sketches) -> Json:
    """Create a sketch. If the name is taken, it is a 409 unless that sketch has the parameters sent."""
    description, new = await sketches.create(name, await read_parameters(request))
    return Json(description, 201 if new else 200)


@router.get("", responses=gives(Page, "One page"))
async def list_sketches(
    sketches: Sketches,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
    after: Annotated[str, Query(description="The `next` of the page before.")] = "",
) -> Json:
    """List the sketches in order of name."""
    return Json(await sketches.page(after, limit))


@router.get("/{name}", responses=gives(Description, "The sketch"))
async def describe_sketch(name: Name, sketches: Sketches) -> Json:
    """A sketch's parameters, memory, total and digest."""
    return Json(await sketches.describe(name))


@router.delete("/{name}", status_code=204, response_description="Deleted")
async def delete_sketch(name: Name, sketches: Sketches) -> Response:
    """Delete a sketch and free its memory."""
    await sketches.delete(name)
    return Response(status_code=204)
