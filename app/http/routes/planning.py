"""From what a user needs to the parameters of a sketch."""

from typing import Annotated, TypeAlias

from fastapi import Request
from msgspec import Meta
from msgspec.structs import asdict
from starlette.concurrency import run_in_threadpool

import sketch
from sketch.kinds import DEFAULT_KIND
from sketch.results import Kind

from ..documents import Document, read_document
from ..openapi import gives, takes
from ..receive import receive_body
from ..replies import Json
from ..routing import api_router

router = api_router("Planning")

_Whole: TypeAlias = int | float | None  # So that 1e6 can be written.


class Needs(Document):
    """One goal: `memory_bytes`; for `cc`, `domain` and `sparsity`; for `max`, `error` or `share`."""

    remedy = 'send {"memory_bytes": 1000000} or {"domain": 1000000, "sparsity": 10}'

    kind: Kind = DEFAULT_KIND
    memory_bytes: Annotated[_Whole, Meta(description="The most that the sketch may hold.")] = None
    domain: Annotated[_Whole, Meta(description="`cc`: the keys are the integers under it.")] = None
    sparsity: Annotated[_Whole, Meta(description="`cc`: the most keys that are not zero.")] = None
    power_sum: Annotated[
        float | None, Meta(description="`cc`: the most that Σ x^α can be. Without it, counts are 0 or 1.")
    ] = None
    epsilon: Annotated[
        float | None, Meta(description="`cc`: the error allowed in each count, 0.5 by default.")
    ] = None
    density: Annotated[
        float | None, Meta(description="`cc`: 1 is dense. By default, one near the fewest measurements.")
    ] = None
    error: Annotated[float | None, Meta(description="`max`: the relative error allowed in the norm.")] = None
    share: Annotated[
        float | None, Meta(description="`max`: a key with this share of Σ f^α must be answered exactly.")
    ] = None
    delta: Annotated[float | None, Meta(description="The chance of failure, 0.01 by default.")] = None
    alpha: Annotated[
        float | None, Meta(description="By default 0.05 for recovery, and otherwise the sketch's own.")
    ] = None
    window: Annotated[str | None, Meta(description="How much time the sketch keeps, such as `1h`.")] = None
    step: Annotated[str | None, Meta(description="By default, near a sixtieth of the window.")] = None
    clock: Annotated[str | None, Meta(description="The window's clock: `wall` (default) or `event`.")] = None
    groups: Annotated[_Whole, Meta(description="The most groups held at a time.")] = None


@router.post(
    "/plan",
    responses=gives(sketch.Plan, "The plan"),
    openapi_extra=takes(
        Needs,
        budget={"memory_bytes": 10_000_000},
        window={"memory_bytes": 100_000_000, "window": "1h", "step": "1m", "groups": 10},
        recovery={"domain": 1_000_000, "sparsity": 10, "delta": 0.01},
        dense={"domain": 1_000_000, "power_sum": 40, "alpha": 0.3, "epsilon": 1, "density": 1},
        norm={"kind": "max", "error": 0.02, "delta": 0.05},
        point={"kind": "max", "share": 0.001},
    ),
)
async def plan(request: Request) -> Json:
    """Size a sketch from a memory budget, or from the accuracy it must have. Nothing is created."""
    needs = await read_document(request, await receive_body(request), Needs)
    return Json(await run_in_threadpool(sketch.plan, **asdict(needs)))
