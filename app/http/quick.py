"""The quick path, for the three requests that live traffic is made of: a few events, a list and a point.

FastAPI's way to a route costs several times what these do. They come here after `middleware` has checked,
admitted and begun to time them, and they call what their routes call. This path accepts only the plainest
spellings, and words no refusal of its own: whatever is in any doubt goes on to the route.
"""

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any
from urllib.parse import unquote_plus

import msgspec
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from sketch import SketchError
from sketch.batch import Events
from sketch.names import NAME_PATTERN
from sketch.partitioned.selection import EVERYTHING
from sketch.query.arguments import check_top

from ..engine.registry import SMALL_BYTES
from ..errors import Refusal
from ..service import Service
from .connection import EXCHANGE, reply_at_once
from .documents import JSON, UNLABELLED
from .problems import explain
from .reads import Tagged, list_keys, look_up, question_of
from .receive import receive_body
from .replies import Reply
from .routes import queries, updates
from .writes import acknowledgement, retry_of

_PATH = re.compile(rf"/v1/sketches/({NAME_PATTERN[1:-1]})/(updates|heavy-hitters|point)")
_K = re.compile(rb"(?:k=([1-9][0-9]{0,8}))?")
_KEYS = re.compile(rb"key=[!-%'-~]*(?:&key=[!-%'-~]*)*")
_ROUTES = {
    ("POST", "updates"): updates.post_updates,
    ("GET", "heavy-hitters"): queries.heavy_hitters,
    ("GET", "point"): queries.point,
}
_JSON_LABELS = {JSON, f"{JSON}; charset=utf-8", f"{JSON};charset=utf-8", *UNLABELLED}
_ABSENT = object()


class _Row(msgspec.Struct, forbid_unknown_fields=True, gc=False):
    key: str | int
    value: Any = _ABSENT
    delta: Any = _ABSENT
    group: str = ""


class _Document(msgspec.Struct, forbid_unknown_fields=True, gc=False):
    updates: list[_Row] = msgspec.field(default_factory=list)
    keys: list[str | int] = msgspec.field(default_factory=list)
    values: list[Any] = msgspec.field(default_factory=list)


_decode = msgspec.json.Decoder(_Document, float_hook=Decimal).decode


async def serve_quickly(
    service: Service, scope: Scope, headers: Mapping[str, str], receive: Receive, send: Send
) -> int | None:
    """Answer the request if it is one of the three, and give the status."""
    found = _PATH.fullmatch(scope["path"])
    if not found or not (route := _ROUTES.get((scope["method"], found[2]))):
        return None
    name, exchange = found[1], scope.pop(EXCHANGE, None)
    scope["endpoint"], scope["path_params"] = route, {"name": name}
    reply: Reply | Response
    try:
        if route is updates.post_updates:
            reply = await _write(service, name, scope, headers, receive, has_arrived=exchange is not None)
        elif answer := service.registry.cached(name, question_of(scope)) or await _ask(service, name, scope):
            reply = answer.reply(headers.get("if-none-match"))
        else:
            return None
    except (SketchError, Refusal, ClientDisconnect) as error:
        reply = await explain(Request(scope), error)
    except Exception as error:
        await (await explain(Request(scope), error))(scope, receive, send)
        raise  # So that it is logged.
    if not isinstance(reply, Response):
        if exchange and reply_at_once(exchange, reply.status, reply.head(), reply.body):
            return reply.status
        reply = reply.response()
    await reply(scope, receive, send)
    return reply.status_code


async def _ask(service: Service, name: str, scope: Scope) -> Tagged | None:
    query = scope["query_string"]
    if scope["endpoint"] is queries.heavy_hitters and (k := _K.fullmatch(query)):
        asked = check_top(int(k[1]) if k[1] else None, None, False)
        return await list_keys(service, name, question_of(scope), asked, EVERYTHING, Tagged)
    if scope["endpoint"] is queries.point and _KEYS.fullmatch(query):
        keys = [unquote_plus(pair.removeprefix("key=")) for pair in query.decode().split("&")]
        return await look_up(service, name, question_of(scope), keys)
    return None


async def _write(
    service: Service, name: str, scope: Scope, headers: Mapping[str, str], receive: Receive, has_arrived: bool
) -> Reply | Response:
    length, most = headers.get("content-length", ""), min(SMALL_BYTES, service.settings.max_body_bytes)
    if has_arrived and 0 < len(length) <= 4 and int(length) <= most and "content-encoding" not in headers:
        if (body := (await receive()).get("body")) is None:
            raise ClientDisconnect
        scope["allowance"].take(len(body))
    else:
        body = await receive_body(Request(scope, receive))
    is_plain = not scope["query_string"] and headers.get("content-type", "") in _JSON_LABELS
    events = _events_in(body) if is_plain and len(body) <= SMALL_BYTES else None
    if events and (outcome := await service.registry.add(name, events, retry_of(scope, headers, body))):
        return acknowledgement(outcome)
    return await updates.apply_body(name, Request(scope), body)


def _events_in(body: bytes) -> Events | None:
    """The values are whatever the JSON held. The sketch takes only plain numbers this way."""
    try:
        document = _decode(body)
    except (msgspec.DecodeError, ValueError, RecursionError, ArithmeticError):
        return None
    keys, values = document.keys, document.values
    groups: list[str] = []
    fields = 1 + bool(values)
    if rows := document.updates:
        if keys or values:
            return None
        for row in rows:
            value = row.delta if row.value is _ABSENT else row.value if row.delta is _ABSENT else None
            keys.append(row.key)
            values.append(1 if value is _ABSENT else value)
            fields += 1 + (value is not _ABSENT)
            if row.group:
                groups.append(row.group)
    texts = [key if type(key) is str else str(key) for key in keys]
    # A field that is repeated or empty leaves a colon unexplained, unless an escape in a key hides that.
    if (
        not texts
        or body.count(b":") != fields + len(groups) + "".join(texts + groups).count(":")
        or b"\\u003" in body
    ):
        return None
    if len(values) not in (0, len(texts)) or len(groups) not in (0, len(texts)):
        return None
    return Events(texts, values or [1] * len(texts), groups or None)
