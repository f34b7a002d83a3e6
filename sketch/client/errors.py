"""Refusals become exceptions here and nowhere else."""

from http import HTTPStatus

import httpx
import msgspec

from sketch.errors import InputError, LimitError, MismatchError, ParameterError, QueryError, SketchError

_INPUT_ERRORS = {kind.__name__: kind for kind in (LimitError, ParameterError)}


class ServiceError(SketchError):
    """The service could not be reached, or it failed, or it refused for a reason that only a service has.

    Unlike other errors, it can leave a write in doubt. To settle that, send the write again with the error's
    `idempotency_key`, and it applies once.

    Attributes:
        status: The HTTP status, such as 404 for an unknown name, or None if no reply came.
        idempotency_key: The key that the write was sent with, or None for a read.
    """

    def __init__(self, message: str, status: int | None = None, idempotency_key: str | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.idempotency_key = idempotency_key


class _Problem(msgspec.Struct):
    detail: str
    status: int
    code: str = ""
    row: int | None = None
    parameter: str | None = None


def refusal(response: httpx.Response, token: str | None, key: str | None) -> SketchError:
    """What the library would have raised, or else a `ServiceError`. Only a write has a `key`."""
    status = response.status_code
    try:
        problem = msgspec.json.decode(response.content, type=_Problem)
    except ValueError:
        answer = f"{status} {httpx.codes.get_reason_phrase(status)}".strip()
        return ServiceError(f"the reply was {answer}, and not the service's own; check the URL", status, key)

    detail = problem.detail
    if token and status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
        detail = detail.replace(token, "[token]")  # A gateway may repeat what it turned down.
    if status == HTTPStatus.UNPROCESSABLE_ENTITY:
        kind = _INPUT_ERRORS.get(problem.code, InputError)
        return kind(detail.removeprefix(f"row {problem.row}: "), problem.row)
    if status == HTTPStatus.CONFLICT and problem.parameter is not None:
        return MismatchError(detail, problem.parameter)
    if problem.code == QueryError.__name__:
        return QueryError(detail)
    return ServiceError(detail, status, key)
