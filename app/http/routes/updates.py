"""Taking updates."""

from fastapi import Request, Response

from sketch.formats.detect import is_plain_text

from ...engine.outcomes import Outcome
from ...storage.idempotency import Retry
from ..arguments import Name
from ..context import service_of
from ..openapi import gives
from ..receive import receive_body
from ..replies import Receipt
from ..routing import api_router
from ..uploads import Upload, takes_upload
from ..writes import once

router = api_router("Updates", "/sketches")


@router.post("/{name}/updates", responses=gives(Receipt, "Applied"), openapi_extra=takes_upload())
async def post_updates(name: Name, request: Request) -> Response:
    """Apply one batch, all or nothing. Where a file is ambiguous, the refusal names the option to add."""
    return await apply_body(name, request, await receive_body(request))


async def apply_body(name: str, request: Request, body: bytes) -> Response:
    async def write(retry: Retry) -> Outcome:
        nbytes = len(body) if is_plain_text(body) else None
        return await service_of(request).registry.update(name, Upload(request, body).read, nbytes, retry)

    return await once(request, body, write, of_updates=True)
