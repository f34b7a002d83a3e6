"""Combining sketches, and moving their states in and out."""

from collections.abc import AsyncIterator
from decimal import Decimal
from typing import Annotated

from fastapi import Query, Request, Response
from fastapi.responses import StreamingResponse
from msgspec import to_builtins

from sketch.results import Description

from ...engine.merging import Term
from ...engine.outcomes import Outcome
from ...storage.idempotency import Retry
from ..arguments import Name, Selects, Sketches, require_single, require_unselected
from ..context import allowance_of
from ..documents import STATE, Merge, read_document
from ..openapi import GIVES_STATE, TAKES_STATE, gives, takes
from ..receive import receive_body, receive_state
from ..replies import Merged
from ..routing import api_router
from ..writes import once

_CHUNK_BYTES = 2**18

router = api_router("Merges and states", "/sketches")


@router.post(
    "/{name}/merge",
    responses=gives(Merged, "The target, merged"),
    openapi_extra=takes(
        Merge,
        double={"sources": ["traffic"]},
        weighted={"sources": ["traffic", "traffic"], "weights": [2, -1]},
    ),
)
async def merge(name: Name, request: Request, sketches: Sketches) -> Response:
    """Add (`cc`) or take the maximum (`max`) into the target, all or nothing. It is created if absent."""
    body = await receive_body(request)

    async def write(retry: Retry) -> Outcome:
        require_unselected(request, "a merge by name, unlike a POST of a state, is of whole sketches")
        asked = await read_document(request, body, Merge)
        return await sketches.merge(name, asked.sources, asked.weight_of_each(), allowance_of(request), retry)

    return await once(request, body, write)


@router.get("/{name}/state", response_class=Response, responses=GIVES_STATE)
async def download_state(name: Name, request: Request, sketches: Sketches, selection: Selects) -> Response:
    """The whole sketch as bytes, which any machine can open. A selection gives an ordinary sketch."""
    state, span = await sketches.state(name, selection, allowance_of(request))
    headers = {
        "Content-Disposition": f'attachment; filename="{name}.sketch"',
        "Content-Length": str(len(state)),
    }
    if span:
        headers |= {f"Sketch-{end.title()}": time for end, time in to_builtins(span).items()}
    return StreamingResponse(_chunks(state), headers=headers, media_type=STATE)


@router.put(
    "/{name}/state",
    responses=gives(Description, "Replaced") | gives(Description, "Created", 201),
    openapi_extra=TAKES_STATE,
)
async def upload_state(name: Name, request: Request, sketches: Sketches) -> Response:
    """Create or replace a sketch from a state."""
    state = await receive_state(request)

    async def write(retry: Retry) -> Outcome:
        require_unselected(request, "a PUT of a state, unlike a POST, replaces the whole sketch")
        return await sketches.replace(name, await sketches.open_state(state, allowance_of(request)), retry)

    return await once(request, state, write)


@router.post("/{name}/state", responses=gives(Merged, "The target, merged"), openapi_extra=TAKES_STATE)
async def merge_state(
    name: Name,
    request: Request,
    sketches: Sketches,
    weight: Annotated[Decimal, Query(description="Whole for `cc`; positive for `max`.")] = Decimal(1),
    time: Annotated[str | None, Query(description="For a window: the time of the state's updates.")] = None,
    group: Annotated[str | None, Query(description="For a sketch with groups: their group.")] = None,
) -> Response:
    """Merge a state into the target, which is created if absent."""
    state = await receive_state(request)

    async def write(retry: Retry) -> Outcome:
        require_single(request, "time", "group")
        require_unselected(request, "a state is merged whole", but=("time", "group"))
        source = await sketches.open_state(state, allowance_of(request))
        term = Term("the uploaded state", source, weight, time, group)
        return await sketches.merge_uploaded(name, term, retry)

    return await once(request, state, write)


async def _chunks(state: bytes) -> AsyncIterator[bytes]:
    """Sent whole, it would wait for a slow reader in a buffer that no limit counts."""
    for start in range(0, len(state), _CHUNK_BYTES):
        yield state[start : start + _CHUNK_BYTES]
