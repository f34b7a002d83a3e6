"""The limits on the number of requests in flight and on their memory."""

import threading
from typing import Self

from sketch import LimitError

from ..errors import BusyError
from ..settings import Settings


class Traffic:
    """Counts the requests in flight, and the bytes of the bodies and copies that they hold."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.requests = self.nbytes = 0
        self.lock = threading.Lock()

    def admit(self) -> "Allowance":
        if self.requests >= self.settings.max_requests:
            raise BusyError(f"{self.requests:,} requests are in flight, which is SKETCH_MAX_REQUESTS")
        self.requests += 1
        return Allowance(self)


class Allowance:
    """One request's share of the memory. Any thread may add to it, and the end of `with` releases it."""

    def __init__(self, traffic: Traffic) -> None:
        self._traffic, self._is_open = traffic, True
        self.nbytes = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._traffic.requests -= 1
        with self._traffic.lock:
            self._traffic.nbytes -= self.nbytes
            self._is_open = False

    def take(self, nbytes: int) -> None:
        limit = self._traffic.settings.max_request_memory_bytes
        with self._traffic.lock:
            if not self._is_open:  # A thread may outlive its request.
                raise BusyError("the request has ended")
            if self.nbytes + nbytes > limit:
                cause = f"the request would hold more than the limit of {limit:,} bytes"
                raise LimitError(f"{cause}; split it, or raise SKETCH_MAX_REQUEST_MEMORY_BYTES")
            if self._traffic.nbytes + nbytes > limit:
                raise BusyError("the requests in flight hold all of SKETCH_MAX_REQUEST_MEMORY_BYTES")
            self.nbytes += nbytes
            self._traffic.nbytes += nbytes
