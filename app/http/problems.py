"""Every failure as an RFC 9457 problem document. Exceptions become replies here and nowhere else."""

from collections.abc import Mapping
from http import HTTPMethod, HTTPStatus
from typing import Annotated, Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from msgspec import UNSET, Meta, Struct, UnsetType
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import Match

from sketch.errors import FileError, InputError, MismatchError, QueryError, SketchError, quoted
from sketch.names import NAME_RULE

from ..errors import BusyError, DiskError, KeyReusedError, Refusal, UnknownSketchError
from .errors import HttpError
from .replies import Json

PROBLEM = "application/problem+json"

_RENAMED = {  # RFC 9110's titles, which Python has from 3.13.
    HTTPStatus.REQUEST_ENTITY_TOO_LARGE: "Content Too Large",
    HTTPStatus.UNPROCESSABLE_ENTITY: "Unprocessable Content",
}


class Problem(Struct):
    """Why a request was refused (RFC 9457)."""

    type: str
    title: str
    status: int
    detail: Annotated[str, Meta(description="The cause, the row if one is to blame, and the remedy.")]
    code: (
        Annotated[str, Meta(description="The library's exception, if its status does not tell it.")]
        | UnsetType
    ) = UNSET
    row: Annotated[int, Meta(description="The row at fault, counting from 0.")] | UnsetType = UNSET
    parameter: Annotated[str, Meta(description="The parameter that differs.")] | UnsetType = UNSET
    line: Annotated[int, Meta(description="The line at fault, counting from 1.")] | UnsetType = UNSET
    option: Annotated[str, Meta(description="The query option that settles a doubt.")] | UnsetType = UNSET
    choices: Annotated[list[str], Meta(description="Values for that option.")] | UnsetType = UNSET


def problem(
    status: HTTPStatus, detail: str, *, headers: Mapping[str, str] | None = None, **more: Any
) -> Json:
    return Json(_document(status, detail, **more), status, headers, PROBLEM)


def _document(status: HTTPStatus, detail: str, **more: Any) -> Problem:
    given = {name: value for name, value in more.items() if value not in (None, [])}
    return Problem("about:blank", _RENAMED.get(status, status.phrase), status.value, detail, **given)


def input_problem(error: InputError) -> Problem:
    more: dict[str, object] = {"code": None if type(error) is InputError else type(error).__name__}
    if isinstance(error, FileError):
        more = {"line": error.line, "option": error.option, "choices": error.choices}
    return _document(HTTPStatus.UNPROCESSABLE_ENTITY, str(error), row=error.row, **more)


def refused(error: Refusal) -> Json:
    match error:
        case HttpError():
            return problem(error.status, str(error), headers=error.headers)
        case UnknownSketchError():
            return problem(HTTPStatus.NOT_FOUND, f"{error}; create it with PUT /v1/sketches/{error.name}")
        case KeyReusedError():
            remedy = "give each write a key of its own"
            detail = f"this Idempotency-Key was used for a different request; {remedy}"
            return problem(HTTPStatus.UNPROCESSABLE_ENTITY, detail)
        case BusyError():
            return problem(HTTPStatus.SERVICE_UNAVAILABLE, str(error), headers={"Retry-After": "1"})
        case DiskError():
            return problem(HTTPStatus.INSUFFICIENT_STORAGE, str(error))
        case _:
            return problem(HTTPStatus.CONFLICT, str(error))


def install(app: FastAPI) -> None:
    refusals = (SketchError, Refusal, RequestValidationError, HTTPException, ClientDisconnect)
    for kind in (*refusals, Exception):  # The last is still raised afterwards, and so logged.
        app.add_exception_handler(kind, explain)


async def explain(request: Request, error: Exception) -> Json:
    match error:
        case InputError():
            return Json(input_problem(error), HTTPStatus.UNPROCESSABLE_ENTITY, media_type=PROBLEM)
        case MismatchError():
            return problem(HTTPStatus.CONFLICT, str(error), parameter=error.parameter)
        case SketchError():
            status = HTTPStatus.CONFLICT if isinstance(error, QueryError) else HTTPStatus.UNPROCESSABLE_ENTITY
            return problem(status, str(error), code=type(error).__name__)
        case Refusal():
            return refused(error)
        case RequestValidationError():
            return problem(HTTPStatus.UNPROCESSABLE_ENTITY, _bad_argument(error))
        case HTTPException(status_code=HTTPStatus.NOT_FOUND):
            return problem(HTTPStatus.NOT_FOUND, "no route has this path; /docs lists the routes")
        case HTTPException(status_code=HTTPStatus.METHOD_NOT_ALLOWED):
            allowed = ", ".join(_allowed_methods(request)) or "GET, HEAD"  # Static files claim no method.
            detail = f"this path does not take {request.method}; use {allowed}"
            return problem(HTTPStatus.METHOD_NOT_ALLOWED, detail, headers={"Allow": allowed})
        case HTTPException():
            return problem(HTTPStatus(error.status_code), error.detail, headers=error.headers)
        case ClientDisconnect():
            return problem(HTTPStatus.BAD_REQUEST, "the connection closed inside the body; send it again")
        case _:
            detail = "the service failed; its log has the cause, which is worth reporting"
            return problem(HTTPStatus.INTERNAL_SERVER_ERROR, detail)


def _bad_argument(error: RequestValidationError) -> str:
    fault = error.errors()[0]
    name = fault["loc"][1]
    if fault["type"] == "missing":
        return f"{name} is missing; add ?{name}=… to the address"
    rule = NAME_RULE if fault["type"] == "string_pattern_mismatch" else fault["msg"]
    return f"{name} cannot be {quoted(fault['input'])}; {rule[0].lower()}{rule[1:]}"


def routed_method(method: str) -> str:
    """Every route for GET also answers HEAD."""
    return "GET" if method == "HEAD" else method


def _allowed_methods(request: Request) -> list[str]:
    """Those of every route at this path. The router itself reports only the first route's."""
    return [
        method
        for method in HTTPMethod
        for route in request.app.routes
        if route.matches({**request.scope, "method": routed_method(method)})[0] is Match.FULL
    ]
