"""What the environment says about reaching one address: a proxy, and the certificates to trust.

HTTPX would act on every such variable, and fail on one that has no bearing on the address.
"""

import os
import ssl
from contextlib import suppress
from ipaddress import ip_address, ip_network
from urllib.request import getproxies

import httpx

from sketch.errors import InputError

MAX_PORT = 65535

# A proxy would reach its own loopback interface, not ours.
_LOOPBACK = ("localhost", "127.0.0.0/8", "::1", "::ffff:127.0.0.0/104")


def transport_to(address: httpx.URL) -> tuple[httpx.HTTPTransport, str | None]:
    """A transport, and the name of the variable that gives its proxy, if it has one.

    No message shows a variable's value, which may hold a password.
    """
    trust, proxies = _trust(address), getproxies()
    scheme = next((each for each in (address.scheme, "all") if proxies.get(each)), None)
    if not scheme or any(
        _covers(entry, address) for entry in (*_LOOPBACK, *proxies.get("no", "").split(","))
    ):
        return httpx.HTTPTransport(verify=trust), None
    url, name = proxies[scheme], f"{scheme}_proxy"
    source = next(filter(os.environ.get, (name, name.upper())), "the system's settings")
    fault = "must look like http://proxy:3128"
    try:
        proxy = httpx.Proxy(url if "://" in url else f"http://{url}")
        if proxy.url.host and (proxy.url.port or 0) <= MAX_PORT:
            return httpx.HTTPTransport(verify=trust, proxy=proxy), source
    except ImportError:
        fault = "speaks SOCKS, which needs `pip install 'httpx[socks]'`"
    except (httpx.InvalidURL, ValueError):
        pass
    raise InputError(f"the proxy in {source} {fault}; to go without it, add {address.host} to NO_PROXY")


def _covers(entry: str, address: httpx.URL) -> bool:
    """An entry of NO_PROXY is `*`, a network, or a host and its subdomains, perhaps with scheme or port."""
    entry = entry.strip().lower().removeprefix(f"{address.scheme}://").removeprefix("all://").rstrip("/")
    with suppress(ValueError):
        return ip_address(address.host) in ip_network(entry.strip("[]"), strict=False)
    ending = "." + entry.lstrip("*.")
    names = (address.host, address.netloc.decode())
    return entry == "*" or any(name == entry or (ending != "." and name.endswith(ending)) for name in names)


def _trust(address: httpx.URL) -> ssl.SSLContext:
    if address.scheme == "http":
        return ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # It trusts nobody, and is never used.
    try:
        return httpx.create_ssl_context()
    except OSError as error:
        names = " or ".join(filter(os.environ.get, ("SSL_CERT_FILE", "SSLKEYLOGFILE"))) or "certifi"
        raise InputError(
            f"the file in {names} cannot be used ({error.strerror}); correct or unset it"
        ) from None
