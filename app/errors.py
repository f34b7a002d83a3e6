"""What the service raises, beside the library's errors."""

from collections.abc import Mapping
from http import HTTPStatus


class StartError(Exception):
    """The service cannot start. The message says what to change."""


class Refusal(Exception):
    """A request is turned down, and nothing has changed."""

    def __init__(self, status: HTTPStatus, detail: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(detail)
        self.status, self.headers = status, headers


class UnknownSketchError(Refusal):
    def __init__(self, name: str) -> None:
        detail = f"there is no sketch named {name!r}; create it with PUT /v1/sketches/{name}"
        super().__init__(HTTPStatus.NOT_FOUND, detail)


class DamagedError(Refusal):
    def __init__(self, name: str, cause: str) -> None:
        remedy = "its data is kept as it is; restore a backup, or DELETE it to free the name"
        super().__init__(HTTPStatus.CONFLICT, f"the sketch {name!r} is damaged ({cause}); {remedy}")


class BusyError(Refusal):
    def __init__(self, cause: str) -> None:
        super().__init__(HTTPStatus.SERVICE_UNAVAILABLE, f"{cause}; try again shortly", {"Retry-After": "1"})


class DiskError(Refusal):
    def __init__(self, cause: str) -> None:
        detail = (
            f"the write could not be stored ({cause}); free space for the data directory, and send it again"
        )
        super().__init__(HTTPStatus.INSUFFICIENT_STORAGE, detail)
