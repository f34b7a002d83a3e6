"""Asking about keys and norms. Nothing here changes a sketch."""

from functools import partial
from typing import Annotated, Any

from fastapi import Query, Request, Response
from starlette.concurrency import run_in_threadpool

import sketch
from sketch.columns.times import as_time
from sketch.durations import MICROSECONDS
from sketch.partitioned.selection import Selection
from sketch.query.arguments import check_top

from ..arguments import (
    MAX_SOURCES,
    Confidence,
    Estimator,
    Name,
    NameText,
    Order,
    Selects,
    Signed,
    Sketches,
    Threshold,
    example,
)
from ..context import allowance_of, service_of
from ..documents import JSON, KeyList, Recover, read_document
from ..openapi import UNCHANGED, gives, takes
from ..reads import Tagged, list_keys, look_up, question_of, read, spanned
from ..receive import receive_body
from ..routing import api_router

router = api_router("Queries")

_EAST_AND_WEST = example(["east", "west"])


@router.get(
    "/sketches/{name}/point", responses=gives(sketch.Points, "The keys, in the order asked") | UNCHANGED
)
async def point(
    name: Name,
    request: Request,
    key: Annotated[list[str], Query(openapi_examples=example(["a", "b"]))],
    selection: Selects,
    signed: Signed = False,
    confidence: Confidence = None,
) -> Response:
    """Estimates and bounds for the keys named in the address."""
    question = question_of(request.scope)
    answer = await look_up(service_of(request), name, question, key, signed, selection, confidence)
    return answer.response(request)


@router.get(
    "/sketches/{name}/heavy-hitters", responses=gives(sketch.HeavyHitters, "The largest keys") | UNCHANGED
)
async def heavy_hitters(
    name: Name,
    request: Request,
    selection: Selects,
    k: Annotated[int | None, Query(ge=1, description="At most this many: 10 if no `threshold`.")] = None,
    threshold: Threshold = None,
    signed: Signed = False,
    confidence: Confidence = None,
) -> Response:
    """The largest keys with their bounds, and a bound on every key that is left out."""
    question, asked = question_of(request.scope), check_top(k, threshold, signed, confidence)
    answer = await list_keys(service_of(request), name, question, asked, selection, Tagged)
    return answer.response(request)


@router.post(
    "/sketches/{name}/recover",
    responses=gives(sketch.Recovery, "The keys found"),
    openapi_extra=takes(
        Recover,
        required=False,
        auto={},
        candidates={"method": "peel", "candidates": ["a", "b", "c"]},
        domain={"method": "scan", "domain": 100000, "threshold": 1},
    ),
)
async def recover(name: Name, request: Request, sketches: Sketches, selection: Selects) -> Response:
    """Every key that can be found: by name, in a domain or among candidates. Updates go on meanwhile."""
    body, work_limit = await receive_body(request), service_of(request).settings.max_work
    asked = await read_document(request, body, Recover) if body else Recover()
    arguments: dict[str, Any] = asked.arguments()
    found = await sketches.search(
        name, lambda it: spanned(it.sketch().recover(**arguments, work_limit=work_limit), it.span), selection
    )
    return Response(found, media_type=JSON)


@router.post(
    "/sketches/{name}/point",
    responses=gives(sketch.Points, "The keys, in the order asked"),
    openapi_extra=takes(KeyList, keys={"keys": ["a", "b", 42]}),
)
async def points(
    name: Name, request: Request, selection: Selects, signed: Signed = False, confidence: Confidence = None
) -> Response:
    """Estimates and bounds for more keys than fit in an address."""
    asked = await read_document(request, body := await receive_body(request), KeyList)
    question = b"%s\n%s" % (question_of(request.scope), body)
    answer = await look_up(service_of(request), name, question, asked.keys, signed, selection, confidence)
    return Response(answer.body, media_type=JSON)


@router.get("/sketches/{name}/norm", responses=gives(sketch.Norm, "The norm") | UNCHANGED)
async def norm(
    name: Name, request: Request, selection: Selects, estimator: Estimator = None, r: Order = None
) -> Response:
    """The ℓα norm with a 95% interval."""
    return await read(name, request, selection, lambda it: _norm(it.sketch(), estimator, r))


@router.get("/dominance-norm", responses=gives(sketch.Norm, "The norm"))
async def dominance_norm(
    request: Request,
    names: Annotated[
        list[NameText], Query(alias="sketch", max_length=MAX_SOURCES, openapi_examples=_EAST_AND_WEST)
    ],
    selection: Selects,
    estimator: Estimator = None,
    r: Order = None,
) -> Response:
    """The norm of the key-wise maximum of one or more `max` sketches."""
    copies, span = await _max_sketches(request, names, selection)
    norm = await run_in_threadpool(sketch.dominance_norm, *copies, estimator=estimator, r=r)
    return Response(spanned(norm, span), media_type=JSON)


@router.get("/distance", responses=gives(sketch.Distance, "The distance"))
async def distance(
    request: Request,
    names: Annotated[
        list[NameText], Query(alias="sketch", min_length=2, max_length=2, openapi_examples=_EAST_AND_WEST)
    ],
    selection: Selects,
) -> Response:
    """Σ |f^α − g^α| between two `max` sketches."""
    copies, span = await _max_sketches(request, names, selection)
    return Response(spanned(await run_in_threadpool(sketch.distance, *copies), span), media_type=JSON)


def _norm(asked: sketch.Sketch[Any], estimator: str | None, r: float | None) -> sketch.Norm:
    if isinstance(asked, sketch.MaxSketch):
        return asked.norm(estimator, r=r)
    if r is not None:
        raise sketch.InputError("r belongs to the moment estimator of a max sketch; leave it out")
    return asked.norm(estimator)


async def _max_sketches(
    request: Request, names: list[str], selection: Selection
) -> tuple[list[sketch.MaxSketch], sketch.Span | None]:
    """The selection of each, and the span that they cover together. A range must be the same in all."""
    take = partial(service_of(request).registry.copies, names, allowance_of(request))
    taken = await take(selection)
    spans = {span for _, span in taken if span}
    if selection.has_range and len(spans) > 1:  # They differ in their nows, or in their steps.
        start, end = as_time(_hull(spans).start), as_time(_hull(spans).end)
        if selection.last:
            newest = min(it.start for it in spans if it.end == _hull(spans).end)
            start = min(as_time(newest), end - selection.last * MICROSECONDS)
        taken = await take(selection._replace(last=None, start=start, end=end))
        if len(spans := {span for _, span in taken if span}) > 1:
            one, other, *_ = sorted(f"{it.start.isoformat()} to {it.end.isoformat()}" for it in spans)
            detail = f"the sketches cover different spans of this range ({one}, and {other})"
            raise sketch.MismatchError(f"{detail}; select whole steps that all of them keep", "window")
    copies = []
    for name, (copy, _) in zip(names, taken, strict=True):
        if not isinstance(copy, sketch.MaxSketch):
            detail = f'{name!r} is a {copy.kind} sketch; name sketches created with {{"kind": "max"}}'
            raise sketch.MismatchError(detail, "kind")
        copies.append(copy)
    return copies, _hull(spans) if spans else None


def _hull(spans: set[sketch.Span]) -> sketch.Span:
    return sketch.Span(min(it.start for it in spans), max(it.end for it in spans))
