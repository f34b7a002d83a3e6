"""Reading a pipe that may be full, slow or endless."""

import io
import os
import stat
import sys
import threading
import time
from collections.abc import Callable

from ..interrupts import Interrupt

STANDARD_INPUT = "-"

_FIRST_SECONDS = 0.45  # A table's layout is judged from the lines that come in this time.
_RUN_SECONDS = 0.2
_POLL_SECONDS = 0.05
_DRAIN_SECONDS = 0.1
_AHEAD_BYTES, _RUN_BYTES, _READ_BYTES = 2**23, 2**22, 2**20


def is_pipe(name: str) -> bool:
    """Whether it is a pipe, or anything else that can keep its reader waiting, such as a terminal."""
    try:
        mode = os.stat(sys.stdin.fileno() if name == STANDARD_INPUT else name).st_mode
    except OSError:
        return False
    return stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode) or stat.S_ISCHR(mode)


class Pipe(io.RawIOBase):
    """A read fills its buffer if bytes come quickly, and otherwise returns what came in a short time.

    A thread does the blocking, since Windows cannot `select` a pipe. An interrupt ends the stream after the
    bytes that were written by then. `idle` is called again and again while a read waits.
    """

    def __init__(self, name: str, interrupt: Interrupt, idle: Callable[[], None]) -> None:
        self._interrupt, self._idle = interrupt, idle
        self._changed, self._buffer, self._capacity = threading.Condition(), bytearray(), _AHEAD_BYTES
        self._wait_seconds, self._run_bytes = _FIRST_SECONDS, 0
        self._error: OSError | None = None
        self._begun = self._ended = self._is_empty = self._cut = self._exhausted = False
        threading.Thread(target=self._read_ahead, args=[name], daemon=True).start()

    def readable(self) -> bool:
        return True

    def would_wait(self) -> bool:
        return self._is_empty

    def was_cut(self) -> bool:
        """Whether an interrupt ended the stream, and the reader has reached that end."""
        return self._cut and self._exhausted

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        self._wait_for(len(buffer))
        with self._changed:
            if self._error:
                raise self._error
            size = min(len(buffer), len(self._buffer))
            buffer[:size] = memoryview(self._buffer)[:size]
            del self._buffer[:size]
            self._begun, self._exhausted = True, not size
            self._is_empty = not self._buffer and (self._cut or not self._ended)
            self._changed.notify()
        self._run_bytes += size
        # The reads of one run share one allowance of waiting, however small they are.
        if self._is_empty or self._run_bytes >= _RUN_BYTES:
            self._wait_seconds, self._run_bytes = _RUN_SECONDS, 0
        return size

    def _wait_for(self, size: int) -> None:
        """Wait for more than `size` bytes, which shows that the next read will not wait either."""
        while True:
            with self._changed:
                # A format cannot be detected from half a line.
                has_data = bool(self._buffer) and (
                    self._begun or b"\n" in self._buffer or b"\r" in self._buffer
                )
                start = time.monotonic()
                enough = self._changed.wait_for(
                    lambda: self._ended or len(self._buffer) > size, _POLL_SECONDS
                )
                if self._interrupt.received:
                    self._drain()
                    return
            if has_data or enough:
                self._wait_seconds -= time.monotonic() - start
            if enough or (has_data and self._wait_seconds <= 0):
                return
            self._idle()

    def _drain(self) -> None:
        """Take what the system's own buffer holds, and no more, as the writer may go on for ever."""
        self._capacity += 2 * _READ_BYTES
        self._changed.notify()
        self._changed.wait_for(lambda: self._ended, _DRAIN_SECONDS)
        self._cut = self._ended = True

    def _read_ahead(self, name: str) -> None:
        try:  # Even opening a FIFO blocks, until it has a writer.
            named = name != STANDARD_INPUT
            with io.FileIO(name if named else sys.stdin.fileno(), closefd=named) as file:
                while (part := file.read(_READ_BYTES)) != b"" and not self._ended:
                    if part is None:  # Another program has left the pipe non-blocking.
                        time.sleep(_POLL_SECONDS)
                    else:
                        self._append(part)
        except OSError as error:
            self._error = error
        finally:
            with self._changed:
                self._ended = True
                self._changed.notify()

    def _append(self, part: bytes) -> None:
        with self._changed:
            if not self._ended:
                self._buffer += part
            self._changed.notify()
            self._changed.wait_for(lambda: len(self._buffer) < self._capacity)
