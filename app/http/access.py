"""Who may do what. With a token set it alone decides; with none, only this machine's own programs get in."""

import hmac
import re
from collections.abc import Mapping
from functools import lru_cache
from hashlib import sha256
from http import HTTPStatus
from ipaddress import ip_address

from pydantic import SecretStr

from ..settings import Settings
from .errors import HttpError

HOW_TO_OPEN = (
    "set SKETCH_TOKEN to a secret and send it as 'Authorization: Bearer …', "
    "or set SKETCH_ALLOW_ANONYMOUS=1 to let anyone in"
)

PROBES = ("/healthz", "/readyz")
# They hold no data, and a browser cannot add a token.
PAGES = re.compile(r"/|/dashboard/[^/]+|/docs(/.*)?|/openapi\.json")
_POSTED_QUERIES = re.compile(r"/v1/sketches/[^/]+/(point|recover)|/v1/plan")
_HOST = re.compile(r"(?:\[(?P<bracketed>[^]]+)]|(?P<plain>[^:]+))(?::\d+)?")
_PROXY_HEADERS = ("forwarded", "x-forwarded-for", "x-real-ip")
_CHALLENGE = {"WWW-Authenticate": "Bearer"}


def is_write(method: str, path: str) -> bool:
    """A preview stores nothing, but counts as one: only those who may write can set the readers to work."""
    return method != "GET" and not (method == "POST" and _POSTED_QUERIES.fullmatch(path))


@lru_cache(maxsize=64)
def is_loopback(host: str) -> bool:
    try:
        address = ip_address(host)
    except ValueError:
        return host.lower() == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


class Access:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._write, self._read = _digest(settings.token), _digest(settings.read_token)

    def check(self, method: str, path: str, headers: Mapping[str, str], peer: str) -> None:
        """Raise `HttpError` unless the request may go on."""
        if self._settings.has_token:
            if method == "OPTIONS":  # A preflight cannot carry a token, so asking for one would mislead.
                _check_origin(headers, self._settings.allowed_origins)
            if not PAGES.fullmatch(path):
                self._check_token(headers, is_write(method, path))
            return
        if not self._settings.allow_anonymous:
            _check_local(headers, peer)
        _check_origin(headers, self._settings.allowed_origins)

    def _check_token(self, headers: Mapping[str, str], writes: bool) -> None:
        scheme, _, token = headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            detail = "send 'Authorization: Bearer …' with the service's SKETCH_TOKEN or SKETCH_READ_TOKEN"
            raise HttpError(HTTPStatus.UNAUTHORIZED, detail, _CHALLENGE)
        sent = sha256(token.strip().encode()).digest()
        may_write, may_read = hmac.compare_digest(sent, self._write), hmac.compare_digest(sent, self._read)
        if not (may_write or may_read):
            detail = "the token is wrong; send the service's SKETCH_TOKEN or SKETCH_READ_TOKEN"
            raise HttpError(HTTPStatus.UNAUTHORIZED, detail, _CHALLENGE)
        if writes and not may_write:
            raise HttpError(HTTPStatus.FORBIDDEN, "this token may only read; send SKETCH_TOKEN to write")


def _digest(token: SecretStr | None) -> bytes:
    """Digests are compared, so that the time taken does not even tell a token's length."""
    return b"" if token is None else sha256(token.get_secret_value().encode()).digest()


def _check_local(headers: Mapping[str, str], peer: str) -> None:
    if not is_loopback(peer) or any(name in headers for name in _PROXY_HEADERS):
        detail = f"the service has no token, so it serves only its own machine; {HOW_TO_OPEN}"
        raise HttpError(HTTPStatus.UNAUTHORIZED, detail, _CHALLENGE)
    # A web page can point a name of its own at 127.0.0.1, but cannot hide that name.
    host = _HOST.fullmatch(headers.get("host", "localhost"))
    if not (host and is_loopback(host["bracketed"] or host["plain"])):
        detail = f"with no token the Host must be localhost or a loopback address; use one, or {HOW_TO_OPEN}"
        raise HttpError(HTTPStatus.FORBIDDEN, detail)


def _check_origin(headers: Mapping[str, str], allowed: tuple[str, ...]) -> None:
    origin, site = headers.get("origin"), headers.get("sec-fetch-site")
    if origin is None:  # An image on another site's page has none, and could start a scan. A link may come.
        foreign = site == "cross-site" and headers.get("sec-fetch-dest") != "document"
    else:
        own = site == "same-origin" or origin.partition("://")[2].lower() == headers.get("host", "").lower()
        foreign = not own and origin not in allowed
    if foreign:
        detail = (
            "the page is another site's; to let its scripts in, list its origin in SKETCH_ALLOWED_ORIGINS"
        )
        raise HttpError(HTTPStatus.FORBIDDEN, detail)
