"""The OpenAPI document. Bodies bypass FastAPI's models, for speed and exactness, so routes declare them."""

from typing import Any

import msgspec
from fastapi import FastAPI

from sketch import Distance, Groups, HeavyHitters, LikelyItem, Norm, Plan, Points, Recovery, Timeline
from sketch.results import Description

from . import schemas, writes
from .access import PROBES, is_write
from .documents import JSON, STATE, KeyList, Merge, Recover
from .problems import PROBLEM, Problem
from .replies import Health, Merged, Page, Progress, Receipt

_REFERENCE = "#/components/schemas/{name}"
_REQUESTS = (schemas.Parameters, schemas.Rows, schemas.Columns, KeyList, Merge, Recover)
_ANSWERS = (Points, HeavyHitters, Recovery, Norm, Distance, Timeline, Groups, Description)
_REPLIES = (Receipt, *_ANSWERS, Merged, Plan, Page, Progress, Health, Problem, LikelyItem)
_SPAN = {
    end: {
        "type": "string",
        "format": "date-time",
        "description": f"For a window: the {noun} of the span covered.",
    }
    for end, noun in (("from", "start"), ("to", "end"))
}
_DECIMAL = {"type": "string", "format": "decimal"}
_STATE_CONTENT = {STATE: {"schema": {"type": "string", "format": "binary"}}}

Responses = dict[int | str, dict[str, Any]]


def _schema(*shapes: type) -> dict[str, Any]:
    references = [{"$ref": _REFERENCE.format(name=shape.__name__)} for shape in shapes]
    return references[0] if len(references) == 1 else {"oneOf": references}


def takes(*shapes: type, required: bool = True, **examples: object) -> dict[str, Any]:
    """A route's `openapi_extra`: a JSON body of one of these shapes, with examples by name."""
    named = {name: {"value": value} for name, value in examples.items()}
    content = {JSON: {"schema": _schema(*shapes), "examples": named}}
    return {"requestBody": {"required": required, "content": content}}


def gives(shape: type, description: str, status: int = 200) -> Responses:
    """A route's `responses`: a JSON reply of this shape."""
    return {status: {"description": description, "content": {JSON: {"schema": _schema(shape)}}}}


TAKES_STATE = {"requestBody": {"required": True, "content": _STATE_CONTENT}}
GIVES_STATE: Responses = {200: {"description": "The state", "content": _STATE_CONTENT}}
GIVES_METRICS: Responses = {200: {"description": "The metrics", "content": {"text/plain": {}}}}


def _refusal(status: int | str, description: str) -> Responses:
    return {status: {"description": description, "content": {PROBLEM: {"schema": _schema(Problem)}}}}


def _header(name: str, description: str, **schema: object) -> dict[str, Any]:
    return {"name": name, "in": "header", "required": False, "description": description, "schema": schema}


REFUSALS = _refusal("4XX", "Refused, and nothing changed") | _refusal(503, "Busy; see `Retry-After`")
UNCHANGED: Responses = {304: {"description": "The answer still has the `ETag` sent in `If-None-Match`"}}
STARTING = _refusal(503, "Starting")

_LABEL = {"type": "string", "pattern": f"^{writes.LABEL.pattern}$"}
_SEQUENCE = {"type": "integer", "minimum": 0, "maximum": writes.MAX_SEQUENCE}
_RETRY_HEADERS = [
    _header(writes.KEY, "A write that is sent again with the same key applies once.", **_LABEL),
    _header(writes.PRODUCER, "Names a long-lived writer, which numbers its writes.", **_LABEL),
    _header(writes.SEQUENCE, "A write at or under the producer's highest is not applied again.", **_SEQUENCE),
    _header(writes.PREVIOUS, "The write is refused unless this is the producer's highest.", **_SEQUENCE),
]
_TOKEN = {"type": "http", "scheme": "bearer", "description": "`SKETCH_TOKEN` or `SKETCH_READ_TOKEN`, if set."}


def install(app: FastAPI, *shapes: type) -> None:
    """Add the shared shapes, and those that a route keeps itself. Call it once every route is in place."""
    _, components = msgspec.json.schema_components(_REQUESTS + _REPLIES + shapes, ref_template=_REFERENCE)
    for shape in components.values():
        if "description" in shape:  # A docstring's attributes are for Python. Each field has its own text.
            shape["description"] = shape["description"].partition("\n\nAttributes:")[0]
    for field in (field for shape in components.values() for field in shape["properties"].values()):
        if _DECIMAL in field.get("anyOf", ()):  # Ours are written as numbers.
            field["anyOf"][field["anyOf"].index(_DECIMAL)] = {"type": "number"}
        if field.pop("nullable", False):
            field["type"] = [field["type"], "null"]
    components["Item"]["properties"] = components.pop("LikelyItem")["properties"]  # Its own are optional.
    for answer in _ANSWERS:
        components[answer.__name__]["properties"] |= _SPAN
    document = app.openapi() | {"components": {"schemas": components, "securitySchemes": {"token": _TOKEN}}}
    document["servers"] = [{"url": "."}]  # Beside this document, under whatever prefix a proxy gives it.
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            if path not in PROBES:
                operation["security"] = [{}, {"token": []}]
            if path.startswith("/v1/sketches/") and is_write(method.upper(), path):
                operation["parameters"] += _RETRY_HEADERS
                operation["responses"] |= _refusal("507", "The disk is full, and nothing changed")
    app.openapi = lambda: document  # type: ignore[method-assign]
