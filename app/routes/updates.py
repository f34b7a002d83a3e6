"""Taking updates."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from app import schemas
from app.arguments import Name, Sketches
from app.bodies import updates_in
from app.openapi import gives, takes
from app.uploads import receive_body
from app.writes import once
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
) -> Response:
    """Apply one batch, all or nothing. Unknown fields are refused, unless `key` or `value` is given."""
    body, fields = await receive_body(request), Fields(key, value)
    return await once(
        request,
        body,
        lambda retry: sketches.update(name, updates_in(request, body, fields), len(body), retry),
        of_updates=True,
    )
