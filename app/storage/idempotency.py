"""Making a retried write apply once. Its key or its sequence is committed in the same transaction."""

import time
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from ..errors import DamagedError, OutOfTurnError, QuotaError
from ..settings import Settings
from .database import Database, Statement, checksum, with_rows

_EXTRA_DELETIONS = 8  # A commit deletes at most this many more old receipts than it adds, so none is slow.


class Retry(NamedTuple):
    """How a write is recognised if it comes again: by a key, by a producer's sequence, or not at all."""

    key: str | None = None
    request: bytes = b""
    """A fingerprint of what was asked, if there is a key."""
    producer: str | None = None
    sequence: int = 0
    previous: int | None = None
    """If given, the write is conditional: it applies only if this is the producer's highest sequence."""

    @property
    def marks(self) -> set[tuple[str, str]]:
        """Its key and its producer. Two writes that share either cannot be in the same commit."""
        return {(kind, mark) for kind, mark in (("key", self.key), ("producer", self.producer)) if mark}


UNMARKED = Retry()


class StoredReply(NamedTuple):
    """The reply that a write got. The caller encodes it, and storage interprets neither field."""

    code: int
    body: bytes = b""


class StoredReceipt(NamedTuple):
    """What is kept with an idempotency key."""

    request: bytes
    reply: StoredReply


class Retries:
    """The stored keys and sequences. Changes are returned as statements for the caller to commit."""

    def __init__(self, database: Database, settings: Settings) -> None:
        self._database, self._settings = database, settings

    def receipts(self, writes: Iterable[tuple[str, Retry]]) -> dict[tuple[str, str | None], StoredReceipt]:
        """The receipts of the writes whose idempotency keys were seen before, by sketch and key."""
        keys = [(name, retry.key) for name, retry in writes if retry.key is not None]
        query = (
            "SELECT name, key, request, status, reply FROM ({}) CROSS JOIN receipts"
            " ON name = column1 AND key = column2"
        )
        return {
            (name, key): StoredReceipt(request, StoredReply(code, body))
            for sql, arguments in with_rows(query, keys)
            for name, key, request, code, body in self._database.query(sql, *arguments)
        }

    def sequence(self, name: str, producer: str) -> int | None:
        query = "SELECT sequence FROM producers WHERE name = ? AND producer = ?"
        rows = self._database.query(query, name, producer)
        return int(rows[0][0]) if rows else None

    def has_reached(self, name: str, retry: Retry) -> bool:
        """Whether this producer has reached this sequence already.

        Raises `OutOfTurnError` if the write's condition fails, and `QuotaError` if the producer is new and
        the sketch already has as many as it may.
        """
        if retry.producer is None:
            return False
        highest = self.sequence(name, retry.producer)
        if retry.previous is not None and highest not in (retry.previous, retry.sequence):
            raise OutOfTurnError(retry.previous, highest)
        if highest is not None:
            return retry.sequence <= highest
        ((producers,),) = self._database.query("SELECT count(*) FROM producers WHERE name = ?", name)
        if producers >= (limit := self._settings.max_producers):
            detail = f"a sketch keeps {limit:,} producers; reuse a Producer-Id, or raise SKETCH_MAX_PRODUCERS"
            raise QuotaError(detail)
        return False

    def recording(self, writes: Iterable[tuple[str, Retry, StoredReply | None]]) -> Iterator[Statement]:
        """Record the writes as made. Each that has an idempotency key must come with its reply."""
        now, producers, receipts = time.time(), [], []
        for name, retry, reply in writes:
            if retry.producer is not None:
                progress = (name, retry.producer, retry.sequence)
                conditional = int(retry.previous is not None)
                producers.append((*progress, _producer_checksum(*progress, conditional), conditional))
            if retry.key is not None and reply:
                receipt = (name, retry.key, retry.request, *reply)
                receipts.append((now, *receipt, checksum(*receipt)))
        yield from with_rows("REPLACE INTO producers {}", producers)
        yield from with_rows(
            "INSERT INTO receipts (time, name, key, request, status, reply, seal) {}", receipts
        )
        if receipts:
            oldest, most = now - self._settings.idempotency_seconds, self._settings.max_idempotency_keys
            yield (
                "DELETE FROM receipts WHERE id IN (SELECT id FROM receipts ORDER BY id LIMIT ?)"
                " AND (time < ? OR id <= last_insert_rowid() - ?)",
                [_EXTRA_DELETIONS + len(receipts), oldest, most],
            )

    def forgetting(self, name: str, *, receipts: bool) -> Iterator[Statement]:
        yield "DELETE FROM producers WHERE name = ?", [name]
        if receipts:
            yield "DELETE FROM receipts WHERE name = ?", [name]

    def replacing(self, name: str) -> Statement:
        """A conditional producer relies on the counts that it wrote, so replacing them forgets it."""
        return "DELETE FROM producers WHERE name = ? AND conditional", [name]

    def damage(self) -> Iterator[tuple[str, DamagedError]]:
        """The sketches with a damaged key or sequence, for which a retry could be taken for a new write."""
        tables: list[tuple[str, str, Callable[..., bytes]]] = [
            (
                "a producer's sequence",
                "producer, sequence, conditional, seal FROM producers",
                _producer_checksum,
            ),
            ("an idempotency key", "key, request, status, reply, seal FROM receipts", checksum),
        ]
        for what, query, checksum_of in tables:
            for *fields, stored in self._database.scan(f"SELECT name, {query}"):
                if checksum_of(*fields) != stored:
                    yield str(fields[0]), DamagedError(str(fields[0]), f"{what} fails its checksum")


def _producer_checksum(name: str, producer: str, sequence: int, conditional: int) -> bytes:
    """The rows of version 1, which were never conditional, keep their checksums."""
    fields = (name, producer, sequence)
    return checksum(*fields, conditional) if conditional else checksum(*fields)
