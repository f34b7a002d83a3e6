"""One call to the service, with its retries. No exception of HTTPX's leaves this module."""

import re
import time
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import httpx

from sketch.client.backoff import pause
from sketch.client.bodies import Body
from sketch.client.clock import ServiceClock, steady
from sketch.client.errors import ServiceError, refusal
from sketch.client.marks import KEY, Marks, headers_of
from sketch.client.replies import parse
from sketch.client.transport import MAX_PORT, transport_to
from sketch.errors import InputError
from sketch.validation import positive_number, whole_number

_TOKEN = re.compile(r"[ -~]+")
_CONNECT_SECONDS = 10
_MAX_TIMEOUT_SECONDS = 1e6
_MAX_RETRIES = 10**6

_Result = TypeVar("_Result")


class Connection:
    def __init__(
        self,
        url: str,
        token: str | None,
        timeout: float | None,
        retries: int,
        transport: httpx.BaseTransport | None,
    ) -> None:
        address = _checked_url(url)
        self.url = str(address).rstrip("/")
        self.clock = ServiceClock()
        self._token = _checked_token(token)
        self._retries = whole_number("retries", retries, 0, _MAX_RETRIES)
        seconds = None if timeout is None else positive_number("timeout", timeout, _MAX_TIMEOUT_SECONDS)
        self._proxy_source: str | None = None
        if transport is None:
            transport, self._proxy_source = transport_to(address)
        self._http = httpx.Client(
            base_url=f"{self.url}/v1/",
            headers={"Authorization": f"Bearer {self._token}"} if self._token else None,
            timeout=httpx.Timeout(seconds, connect=min(seconds or _CONNECT_SECONDS, _CONNECT_SECONDS)),
            transport=transport,
        )

    def close(self) -> None:
        self._http.close()

    def call(
        self,
        method: str,
        path: str,
        read: Callable[[Any], _Result],
        *,
        query: Mapping[str, Any] | None = None,
        body: Body | None = None,
        marks: Marks | None = None,
        raw: bool = False,
    ) -> _Result:
        """`read` is given the reply's JSON, or with `raw` its bytes. Every write must pass `marks`."""
        headers = {} if marks is None else headers_of(marks)
        if body is not None:
            headers["Content-Type"] = body.media_type
        given = {field: value for field, value in (query or {}).items() if value is not None}
        response = self._send(method, path, given, headers, None if body is None else body.content)
        if not response.is_success:
            raise refusal(response, self._token, headers.get(KEY))
        try:
            return read(response.content if raw else parse(response.content))
        except (AttributeError, LookupError, TypeError, ValueError):
            message = f"the reply from {self.url} is not a stablesketch service's; check the URL"
            raise ServiceError(message, response.status_code, headers.get(KEY)) from None

    def _send(
        self, method: str, path: str, query: dict[str, Any], headers: dict[str, str], content: bytes | None
    ) -> httpx.Response:
        attempt = 0
        while True:
            if self._http.is_closed:
                raise ServiceError("the client is closed; make another", None, headers.get(KEY))
            last, asked = attempt == self._retries, steady()
            try:
                response = self._http.request(method, path, params=query, headers=headers, content=content)
            except (httpx.InvalidURL, UnicodeError):
                raise InputError(
                    "the arguments do not fit in an address; send fewer or shorter ones"
                ) from None
            except httpx.HTTPError as error:
                if last:
                    raise ServiceError(self._unreachable(error), None, headers.get(KEY)) from None
                seconds = pause(attempt, None)
            else:
                if response.is_success:  # A gateway's refusal has the gateway's time.
                    self.clock.correct(response.headers.get("Date", ""), asked)
                if last or (seconds := pause(attempt, response)) is None:
                    return response
            time.sleep(seconds or 0)
            attempt += 1

    def _unreachable(self, error: httpx.HTTPError) -> str:
        cause = str(error) or type(error).__name__
        if self._token:
            cause = cause.replace(self._token, "[token]")
        if self._proxy_source:
            cause += f", through the proxy in {self._proxy_source}"
        if isinstance(error, httpx.ConnectError | httpx.ConnectTimeout):
            return f"cannot reach {self.url} ({cause}); check the URL, or start it with `stablesketch serve`"
        remedy = "allow a longer timeout" if isinstance(error, httpx.TimeoutException) else "try again"
        return f"no reply came from {self.url} ({cause}); {remedy}"


def _checked_url(url: str) -> httpx.URL:
    """The messages do not repeat the URL, which may hold a secret."""
    try:
        address = httpx.URL(url)
        usable = address.scheme in ("http", "https") and address.host and (address.port or 0) <= MAX_PORT
    except (httpx.InvalidURL, TypeError, UnicodeError):
        usable = False
    if not usable or address.query or address.fragment:
        raise InputError("the URL must look like http://localhost:8000, with its scheme and no query")
    if address.userinfo:
        raise InputError("the URL holds a user name or a password; give the service's token instead")
    return address


def _checked_token(token: str | None) -> str | None:
    """The line end that a token's file has is dropped, and an empty token is none."""
    if token is None or (isinstance(token, str) and not token.strip()):
        return None
    if not isinstance(token, str) or not _TOKEN.fullmatch(token.strip()):
        raise InputError("the token must be one line of printable ASCII text")
    return token.strip()
