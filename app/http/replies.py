"""The service's own replies. The library's results are sent as they are."""

from dataclasses import asdict, dataclass, replace
from http import HTTPStatus
from typing import Annotated, Literal, NamedTuple

from fastapi import Response
from msgspec import UNSET, Meta, Struct, UnsetType

from sketch import results
from sketch.formats.report import Detected, Report
from sketch.results import Description

from ..encoding import encode
from ..engine.outcomes import Deleted, Outcome, Repeated, Saved, Updated
from ..storage.idempotency import StoredReply

_LATE = "For a partitioned sketch: how many updates were too old to be kept, and were left out."
_DETECTED = "How a body other than JSON was read."
_WARNINGS = "What was skipped, filled in, shortened or guessed."


class Json(Response):
    media_type = "application/json"

    def render(self, content: object) -> bytes:
        return encode(content)


class Reply(NamedTuple):
    """JSON or no body at all, with less ceremony than a `Response`."""

    status: int
    body: bytes
    headers: tuple[tuple[str, str], ...] = ()

    def response(self) -> Response:
        return Response(self.body, self.status, dict(self.headers), Json.media_type if self.body else None)

    def head(self) -> bytes:
        """The headers of `response`, as they are sent."""
        lines = b""
        for name, value in self.headers:
            lines += f"{name}: {value}\r\n".encode()
        if self.body:
            lines += b"content-length: %d\r\ncontent-type: application/json\r\n" % len(self.body)
        return lines


@dataclass(frozen=True)
class Receipt(results.Receipt):
    """How many updates were applied."""

    late: Annotated[int, Meta(description=_LATE)] | UnsetType = UNSET
    detected: Annotated[Detected, Meta(description=_DETECTED)] | UnsetType = UNSET
    warnings: Annotated[list[str], Meta(description=_WARNINGS)] | UnsetType = UNSET


@dataclass(frozen=True)
class Merged(Description):
    """A sketch as a merge left it."""

    late: Annotated[int, Meta(description=_LATE)] | UnsetType = UNSET


def with_report(receipt: results.Receipt, report: Report) -> Receipt:
    detected = report.detected if report.detected["format"] != "json" else None
    late = getattr(receipt, "late", UNSET)
    return Receipt(receipt.accepted, receipt.rounded, late, detected or UNSET, report.warnings or UNSET)


def for_json(description: Description) -> Description:
    """With its seed as text, as JavaScript would round it."""
    parameters = description.parameters
    return replace(description, parameters=parameters | {"seed": str(parameters["seed"])})


def reply_to(outcome: Outcome) -> StoredReply:
    """The status and the body that answer a write."""
    match outcome:
        case Updated(receipt, report):
            return StoredReply(HTTPStatus.OK, encode(with_report(receipt, report) if report else receipt))
        case Saved(description, created, late):
            shown = for_json(description)
            body = encode(shown if late is None else Merged(**asdict(shown), late=late))
            return StoredReply(HTTPStatus.CREATED if created else HTTPStatus.OK, body)
        case Deleted():
            return StoredReply(HTTPStatus.NO_CONTENT)
        case Repeated(earlier):
            return earlier if isinstance(earlier, StoredReply) else reply_to(earlier)


class Page(Struct):
    """Sketches in order of name."""

    items: list[Description]
    next: Annotated[str | None, Meta(description="Send it as `after` for the next page. Null on the last.")]
    damaged: Annotated[list[str], Meta(description="Every sketch that could not be read from disk.")]


class Progress(Struct):
    """How far a producer has come."""

    producer: str
    sequence: Annotated[int, Meta(description="The highest `Producer-Sequence` that was applied.")]


class Health(Struct):
    status: Literal["ok"]
