"""Ctrl-C and SIGTERM. They are how a user ends an endless pipe, so there the first only stops reading."""

import math
import signal
import time

_DUPLICATE_SECONDS = 0.05  # `timeout` sends one signal twice: to the process, and to its group.


class Interrupt:
    def __init__(self, *, graceful: bool) -> None:
        """A signal raises `KeyboardInterrupt`. If `graceful`, the first one only sets `received`."""
        self._graceful, self._first = graceful, math.inf
        for number in (signal.SIGINT, signal.SIGTERM):
            if signal.getsignal(number) != signal.SIG_IGN:  # A script's background job ignores SIGINT.
                signal.signal(number, self._receive)

    @property
    def received(self) -> bool:
        return self._first < math.inf

    def _receive(self, *_: object) -> None:
        self._first = min(self._first, now := time.monotonic())
        if not self._graceful or now - self._first > _DUPLICATE_SECONDS:
            raise KeyboardInterrupt
