"""Taking updates."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Request

from app import schemas
from app.arguments import Name, Sketches
from app.bodies import reader_for
from app.openapi import gives, takes
from app.replies import Json
from sketch.formats import Fields

router = APIRouter(prefix="/sketches", tags=["Updates"])


@router.post(
    "/{name}/updates",
    responses=gives(schemas.Receipt, "Applied"),
    openapi_extra=takes(
        schemas.Rows,
        schemas.Columns,
        rows={"updates": [{"key": "a", "value": 5}, {"key": "b"}, {"key": "a", "value": -2}]},
        columns={"keys": ["a", "b", "c"], "values": [5, 2, 0.25]},
    ),
)
async def post_updates(
    name: Name,
    request: Request,
    sketches: Sketches,
    key: Annotated[str | None, Query(description="The field that holds the keys, if not `key`.")] = None,
    value: Annotated[
        str | None, Query(description="The field that holds the values, if not `value`.")
    ] = None,
) -> Json:
    """Apply one batch, all or nothing. Unknown fields are refused, unless `key` or `value` is given."""
    read = partial(reader_for(request), await request.body(), Fields(key, value))
    return Json(await sketches.update(name, read))
