"""The limits on the number of sketches and on their memory."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from .. import metrics
from ..errors import QuotaError
from ..settings import Settings, variable


class Quota:
    """The memory that each sketch takes, by name. Threads may share it."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._lock = threading.RLock()
        self._sizes: dict[str, int] = {}
        self._total = 0

    def require_room(self, nbytes: int, before: int = 0) -> None:
        """For a sketch that takes the place of one of `before` bytes, or by default for one more."""
        with self._lock:
            if not before and len(self._sizes) >= (limit := self._settings.max_sketches):
                raise _full(f"there are {limit:,} sketches, which is the limit", "max_sketches")
            if nbytes > before and self._total + nbytes - before > (limit := self._settings.max_memory_bytes):
                cause = f"the sketches would take {self._total + nbytes - before:,} bytes of memory"
                raise _full(f"{cause} and the limit is {limit:,}", "max_memory_bytes")

    @contextmanager
    def claim(self, name: str, nbytes: int) -> Iterator[None]:
        """Reserve memory while a sketch is built and stored, and release it if that fails."""
        with self._lock:
            self.require_room(nbytes, before := self._sizes.get(name, 0))
            self.assign(name, max(before, nbytes))
        try:
            yield
        except BaseException:
            nbytes = before
            raise
        finally:
            self.assign(name, nbytes)

    def assign(self, name: str, nbytes: int) -> None:
        """Record a sketch's size, or with 0 remove it.

        No limit is checked, so that stored sketches still load after the limits have been lowered.
        """
        with self._lock:
            self._total += nbytes - self._sizes.pop(name, 0)
            if nbytes:
                self._sizes[name] = nbytes
            metrics.sketches.set(len(self._sizes))
            metrics.sketch_bytes.set(self._total)


def _full(cause: str, setting: str) -> QuotaError:
    return QuotaError(f"{cause}; delete one, or raise {variable(setting)}")
