"""The SQLite connection, and group commit: writes that wait together reach the disk in one transaction."""

import os
import sqlite3
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any, TypeAlias

from xxhash import xxh3_64_digest

from .. import logs, metrics
from ..errors import DiskError, StartError
from .data_dir import APPLICATION_ID, VERSION, DataDir

Statement: TypeAlias = tuple[str, Sequence[object]]

_Change: TypeAlias = tuple[Sequence[Statement], "Future[None]"]

_ROWS_PER_STATEMENT = 128  # Old releases of SQLite take no more than 999 arguments.
_PRAGMAS = """
PRAGMA page_size = 16384;
PRAGMA auto_vacuum = INCREMENTAL;
PRAGMA journal_mode = WAL;
PRAGMA synchronous = FULL;
PRAGMA fullfsync = ON;
PRAGMA secure_delete = OFF;
PRAGMA cache_size = -32768;
PRAGMA temp_store = MEMORY;
PRAGMA wal_autocheckpoint = 2048;
PRAGMA journal_size_limit = 67108864;
"""

_FIRST_SCHEMA = f"""
PRAGMA application_id = {APPLICATION_ID};
CREATE TABLE clock (commits INTEGER NOT NULL);
INSERT INTO clock VALUES (0);
CREATE TABLE sketches (name TEXT PRIMARY KEY, batches INTEGER NOT NULL) WITHOUT ROWID;
CREATE TABLE snapshots (name TEXT, part INTEGER, data BLOB NOT NULL, UNIQUE (name, part));
CREATE TABLE journal (name TEXT, position INTEGER, batch BLOB NOT NULL, UNIQUE (name, position));
CREATE TABLE producers (
    name TEXT, producer TEXT, sequence INTEGER, seal BLOB, PRIMARY KEY (name, producer)
) WITHOUT ROWID;
CREATE TABLE receipts (
    id INTEGER PRIMARY KEY, time REAL,
    name TEXT, key TEXT, request BLOB, status INTEGER, reply BLOB, seal BLOB, UNIQUE (name, key)
);
"""
_MIGRATIONS = [
    _FIRST_SCHEMA,
    """
    CREATE TABLE parts (
        name TEXT, step INTEGER, "group" BLOB, piece INTEGER, data BLOB NOT NULL,
        UNIQUE (name, step, "group", piece)
    );
    ALTER TABLE producers ADD COLUMN conditional INTEGER NOT NULL DEFAULT 0;
    """,
]
"""Each upgrades the schema by one version. They run in one transaction, so a kill leaves the old version."""
_SPARE_PAGES = 64


def with_rows(sql: str, rows: Sequence[Sequence[object]]) -> Iterator[Statement]:
    """Put the rows in place of `{}`, many in each statement, as a thread waits for the GIL after each one."""
    for start in range(0, len(rows), _ROWS_PER_STATEMENT):
        some = rows[start : start + _ROWS_PER_STATEMENT]
        placeholders = ",".join([f"({','.join('?' * len(some[0]))})"] * len(some))
        yield sql.format(f"VALUES {placeholders}"), list(chain.from_iterable(some))


def checksum(*fields: str | int | bytes) -> bytes:
    """A row's checksum, as SQLite has none."""
    parts = (field if isinstance(field, bytes) else str(field).encode() for field in fields)
    return xxh3_64_digest(b"\0".join(parts))


def _may_have_committed(error: Exception) -> bool:
    code = getattr(error, "sqlite_errorcode", 0)
    return code & 0xFF == sqlite3.SQLITE_IOERR and code != sqlite3.SQLITE_IOERR_WRITE


class Database:
    """The database in the directory at `path`, or in memory if that is None. Threads may share it.

    Opening it raises `StartError` if the directory cannot be used.
    """

    def __init__(self, path: Path | None) -> None:
        self.data_dir = None if path is None else DataDir(path)
        self._lock = threading.RLock()
        self._waiting: deque[_Change] = deque()
        where = self.data_dir.database if self.data_dir else ":memory:"
        try:
            self._connection = sqlite3.connect(
                where, isolation_level=None, check_same_thread=False, cached_statements=1024
            )
            self._connection.text_factory = lambda text: text.decode(errors="replace")
            self._connection.executescript(_PRAGMAS)
            ((version,),) = self.query("PRAGMA user_version")
            if due := "".join(_MIGRATIONS[version:]):
                self._connection.executescript(f"BEGIN; {due} PRAGMA user_version = {VERSION}; COMMIT;")
            ((self._commits,),) = self.query("SELECT commits FROM clock")
        except sqlite3.Error as error:
            raise StartError(f"{where} cannot be opened for writing ({error})") from None

    def query(self, sql: str, *arguments: object) -> list[Any]:
        return list(self.scan(sql, *arguments))

    def scan(self, sql: str, *arguments: object) -> Iterator[Any]:
        """Yield the rows one at a time. Other threads wait for the database until the last is taken."""
        with self._lock:
            yield from self._connection.execute(sql, arguments)

    def commit(self, statements: Sequence[Statement]) -> None:
        """Return once all of them are on disk, or raise `DiskError` with none of them made."""
        if not statements:
            return
        done: Future[None] = Future()
        self._waiting.append((statements, done))
        with self._lock:
            if not done.done():  # Otherwise another thread committed it along with its own.
                self._commit_group([self._waiting.popleft() for _ in range(len(self._waiting))])
        done.result()

    @contextmanager
    def reserved(self) -> Iterator[bool]:
        """Lock the database if no other thread is using it. Yields whether it did, and never waits."""
        is_free = self._lock.acquire(blocking=False)
        try:
            yield is_free
        finally:
            if is_free:
                self._lock.release()

    def prepare(self, statements: Sequence[Statement]) -> Callable[[], None]:
        """Run the statements now, and return a function that commits them, for a thread to call.

        The caller must have `reserved` the database. If the thread ran the statements too, it would spend
        most of its time waiting for a busy event loop to release the GIL.
        """
        try:
            self._begin(statements)
        except Exception:  # The thread tries again from the start, and reports any error.
            self._connection.rollback()

        def finish() -> None:
            self._commit_group([(statements, done := Future[None]())])
            done.result()

        return finish

    def shrink(self) -> None:
        """Give free pages back to the disk, if they are many. Otherwise later writes will soon use them."""
        with self._lock, suppress(sqlite3.Error):  # No data depends on it.
            (free,), (pages,), (incremental,) = (
                self.query(f"PRAGMA {it}")[0] for it in ("freelist_count", "page_count", "auto_vacuum")
            )
            if free > max(pages // 2, _SPARE_PAGES):
                # A database of version 1 is rebuilt once. A backup that is reading must not be waited for.
                vacuum = "PRAGMA incremental_vacuum" if incremental else "PRAGMA temp_store = FILE; VACUUM"
                try:
                    self._connection.executescript(
                        f"{vacuum}; PRAGMA busy_timeout = 0; PRAGMA wal_checkpoint(TRUNCATE)"
                    )
                finally:
                    self._connection.executescript("PRAGMA busy_timeout = 5000; PRAGMA temp_store = MEMORY")

    def close(self) -> None:
        with self._lock:
            self._connection.close()
            if self.data_dir:
                self.data_dir.close()

    def _commit_group(self, group: list[_Change]) -> None:
        try:
            self._transact([statement for statements, _ in group for statement in statements])
        except Exception as error:
            if _may_have_committed(error):
                self._overwrite_failed_commit()
            if len(group) == 1:
                logs.error("write not stored", cause=str(error))
                group[0][1].set_exception(DiskError(str(error)))
            else:  # A small write may fit where a large one did not.
                for change in group:
                    self._commit_group([change])
        else:
            for _, done in group:
                done.set_result(None)

    def _overwrite_failed_commit(self) -> None:
        """A commit that failed late may still be whole in the log, where a restart would find it."""
        try:
            self._transact([])
        except sqlite3.Error as error:  # Neither "stored" nor "refused" would be sure to be true.
            logs.error("the disk fails to sync, so the service stops without replying", cause=str(error))
            os._exit(1)

    def _transact(self, statements: Sequence[Statement]) -> None:
        with metrics.commit_seconds.time(), self._connection as connection:
            if not connection.in_transaction:
                self._begin(statements)
        self._commits += 1
        if self.data_dir:
            self.data_dir.record(self._commits)

    def _begin(self, statements: Sequence[Statement]) -> None:
        self._connection.execute("BEGIN IMMEDIATE")
        for sql, arguments in statements:
            self._connection.execute(sql, arguments)
        self._connection.execute("UPDATE clock SET commits = ?", [self._commits + 1])
