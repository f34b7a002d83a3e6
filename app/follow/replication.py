"""PostgreSQL's streaming replication protocol: messages from a slot, and the positions confirmed in return.

Psycopg 2 has a client for it, but that one confirms positions by itself, before the service has them.
"""

import selectors
import struct
import time
from collections.abc import Iterator

from psycopg import errors
from psycopg.pq import ExecStatus

from .connection import Session

EPOCH = 946_684_800
"""PostgreSQL counts microseconds from this Unix time."""

_STATUS = struct.Struct(">cQQQq?")  # The positions written, flushed and applied, the time, and "reply now".
_STATUS_SECONDS = 1  # PostgreSQL ends a session that is silent for its wal_sender_timeout.
_QUIET_SECONDS = 0.05
_BATCHING_SECONDS = 0.0002  # Waking up for each message would slow both ends.


def lsn_of(text: str) -> int:
    """A position as PostgreSQL writes it, such as 16/B374D848."""
    high, low = text.split("/")
    return int(high, 16) << 32 | int(low, 16)


class Stream:
    """The transactions that commit from `position` on. It holds the slot until the session ends."""

    def __init__(self, replication: Session, slot: str, position: int) -> None:
        self._libpq, self._confirmed = replication.pgconn, position
        self._status_due = 0.0
        start = f"{position >> 32:X}/{position % 2**32:X}"
        options = f"proto_version '1', publication_names '{slot}'"
        result = self._libpq.exec_(f"START_REPLICATION SLOT {slot} LOGICAL {start} ({options})".encode())
        if result.status != ExecStatus.COPY_BOTH:
            raise errors.error_from_result(result)

    def __iter__(self) -> Iterator[bytes]:
        """Each message, and an empty one whenever none has come for a moment."""
        libpq = self._libpq
        with selectors.DefaultSelector() as selector:
            selector.register(libpq.socket, selectors.EVENT_READ)
            while True:
                size, message = libpq.get_copy_data(1)
                if size > 0:
                    yield bytes(message)
                    continue
                if size < 0:
                    result = libpq.get_result()
                    has_failed = result is not None and result.status == ExecStatus.FATAL_ERROR
                    ended = errors.OperationalError("it has ended the stream")
                    raise errors.error_from_result(result) if result and has_failed else ended
                if time.monotonic() >= self._status_due:
                    self.confirm(self._confirmed)
                if selector.select(_QUIET_SECONDS):
                    time.sleep(_BATCHING_SECONDS)
                    libpq.consume_input()
                else:
                    yield b""

    def confirm(self, position: int) -> None:
        """Let PostgreSQL forget the log before this position."""
        self._confirmed, self._status_due = position, time.monotonic() + _STATUS_SECONDS
        now = int((time.time() - EPOCH) * 1e6)
        self._libpq.put_copy_data(_STATUS.pack(b"r", position, position, position, now, False))
        self._libpq.flush()
