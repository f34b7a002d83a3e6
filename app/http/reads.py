"""What the routes that read one sketch have in common: replies are tagged, and kept until it changes."""

from collections.abc import Callable, Sequence
from http import HTTPStatus
from typing import Any, TypeVar

from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Scope
from xxhash import xxh3_128_hexdigest

from sketch import Sketch
from sketch.partitioned.selection import EVERYTHING, Selection
from sketch.query.arguments import TopRequest
from sketch.results import HeavyHitters, Span
from sketch.scalars import Key

from ..encoding import encode
from ..engine.registry import SMALL_ROWS, Encoded
from ..engine.views import View
from ..service import Service
from .context import service_of
from .replies import Reply

_QUICK_ITEMS = 128  # A longer list takes too long to write on the event loop.

_Written = TypeVar("_Written", bound=Encoded)


class Tagged:
    """An answer as JSON. Its ETag is a hash of that, so it holds across restarts and cannot be stale."""

    __slots__ = ("body", "etag")

    def __init__(self, answer: object, span: Span | None = None) -> None:
        self.body = spanned(answer, span)
        self.etag = f'"{xxh3_128_hexdigest(self.body)}"'

    def __len__(self) -> int:
        return len(self.body)

    def reply(self, if_none_match: str | None) -> Reply:
        headers = (("etag", self.etag), ("cache-control", "private, no-cache"))
        if if_none_match and (self.etag in if_none_match or if_none_match == "*"):
            return Reply(HTTPStatus.NOT_MODIFIED, b"", headers)
        return Reply(HTTPStatus.OK, self.body, headers)

    def response(self, request: Request) -> Response:
        return self.reply(request.headers.get("if-none-match")).response()


def question_of(scope: Scope) -> bytes:
    return b"%s?%s" % (scope["path"].encode(), scope["query_string"])


def spanned(answer: object, span: Span | None) -> bytes:
    """An answer as JSON, with the `from` and `to` of the span that it covers, if it has one."""
    return encode(answer) if span is None else b"%s,%s" % (encode(answer)[:-2], encode(span)[1:])


async def read(
    name: str, request: Request, selection: Selection, query: Callable[[View], object]
) -> Response:
    registry, question = service_of(request).registry, question_of(request.scope)
    answer = await registry.answer(name, question, selection, lambda it: Tagged(query(it), it.span))
    return answer.response(request)


async def list_keys(
    service: Service,
    name: str,
    question: bytes,
    asked: TopRequest,
    selection: Selection,
    write: Callable[[HeavyHitters, Span | None], _Written],
) -> _Written:
    def query(view: View) -> _Written | Callable[[], _Written]:
        answer = view.sketch()._list_or_scan(asked, service.settings.max_work)
        return (lambda: write(answer(), view.span)) if callable(answer) else write(answer, view.span)

    def quick(sketch: Sketch[Any]) -> _Written | None:
        answer = sketch._quick_list(asked)
        return None if answer is None else write(answer, None)

    # Only JSON is written quickly enough for the event loop.
    short = write is Tagged and asked.k is not None and asked.k <= _QUICK_ITEMS
    return await service.registry.answer(name, question, selection, query, quick if short else None)


async def look_up(
    service: Service,
    name: str,
    question: bytes,
    keys: Sequence[Key],
    signed: bool = False,
    selection: Selection = EVERYTHING,
    confidence: float | None = None,
) -> Tagged:
    def checked(sketch: Sketch[Any]) -> Sketch[Any]:
        service.limits.check_points(len(keys), sketch._parameters.work(len(keys)))
        return sketch

    def query(view: View) -> Tagged:
        points = checked(view.sketch()).points(keys, signed=signed, confidence=confidence)
        return Tagged(points, view.span)

    def quick(sketch: Sketch[Any]) -> Tagged | None:
        answer = checked(sketch)._quick_points(keys, signed)
        return None if answer is None else Tagged(answer)

    short = len(keys) <= SMALL_ROWS and confidence is None
    return await service.registry.answer(name, question, selection, query, quick if short else None)
