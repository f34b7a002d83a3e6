"""A data directory: locking it, checking its database before anything is written there, and copying it."""

import os
import sqlite3
from contextlib import closing, suppress
from importlib.util import find_spec
from pathlib import Path

from ..errors import StartError

APPLICATION_ID = int.from_bytes(b"SKCH")
VERSION = 2

_DATABASE = "sketches.db"
_LOCK = "lock"
_NOT_DAMAGE = (
    sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_FULL,
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_READONLY,
    sqlite3.SQLITE_BUSY,
)
_RESTORE = "nothing was changed; restore a backup into an empty directory"


class DataDir:
    """A directory that this process alone may write.

    The lock file also records how many commits were made. SQLite treats a damaged or missing write-ahead log
    as a shorter one, so only this count shows that commits were lost. It is written after each commit and
    never synced, so it may be too low but never too high.
    """

    def __init__(self, path: Path) -> None:
        if not (find_spec("fcntl") and hasattr(os, "pwrite")):
            raise StartError(
                "a data directory needs Linux or macOS; pass --in-memory, or use WSL or a container"
            )
        self.path = path.absolute()
        self.database = self.path / _DATABASE
        try:
            _make_directory(self.path)
            self._lock = os.open(self.path / _LOCK, os.O_RDWR | os.O_CREAT, 0o600)
        except OSError as error:
            cause = f"the data directory {self.path} cannot be used ({error.strerror})"
            raise StartError(f"{cause}; choose another with --data-dir, or pass --in-memory") from None
        try:
            self._acquire_lock()
            self._check_database()
        except BaseException:
            self.close()
            raise

    @property
    def nbytes(self) -> int:
        return sum(file.stat().st_size for file in self.path.glob(f"{_DATABASE}*"))

    def record(self, commits: int) -> None:
        with suppress(OSError):
            os.pwrite(self._lock, b"%20d\n" % commits, 0)

    def close(self) -> None:
        os.close(self._lock)

    def _acquire_lock(self) -> None:
        import fcntl

        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise StartError(
                f"another process is using the data directory {self.path}; stop it, or choose another with "
                "--data-dir. Run one worker: sketches live in one process"
            ) from None

    def _check_database(self) -> None:
        count = os.pread(self._lock, 32, 0).strip()
        recorded, found = int(count) if count.isdigit() else 0, _commits_in(self.database)
        if found < recorded:
            raise StartError(
                f"{self.database} or its -wal file is damaged, missing or old: it has {found:,} of "
                f"{recorded:,} commits; {_RESTORE}, or remove {self.path / _LOCK} to accept the loss"
            )


def back_up(source: Path, target: Path) -> None:
    """Make `target` a data directory with the sketches of `source`, whose service may be running."""
    database, copy, partial = source / _DATABASE, target / _DATABASE, target / f"{_DATABASE}.partial"
    try:
        if not database.is_file():
            raise StartError(f"there is no {database}; name the service's directory with --data-dir")
        if copy.exists():
            raise StartError(f"{copy} exists already; name a new directory")
        _make_directory(target)
        partial.unlink(missing_ok=True)
        with closing(_read_only(database)) as connection:
            connection.execute("VACUUM INTO ?", [str(partial.absolute())])
        _commits_in(partial)
        _sync(partial)
        partial.rename(copy)
        _sync(target)
    except (OSError, sqlite3.Error) as error:
        raise StartError(f"{database} could not be copied to {target}: {error}") from None


def _commits_in(database: Path) -> int:
    """Check the whole database, and return its count of commits.

    It is opened read-only, as a connection that could write would checkpoint a damaged log and delete it.
    """
    if not database.exists() or not database.stat().st_size:
        return 0
    try:
        with closing(_read_only(database)) as connection:
            (tables,), (application,), (version,), (integrity,) = (
                connection.execute(query).fetchone()
                for query in (
                    "SELECT count(*) FROM sqlite_master",
                    "PRAGMA application_id",
                    "PRAGMA user_version",
                    "PRAGMA integrity_check(1)",
                )
            )
            if integrity != "ok":
                raise sqlite3.DatabaseError(" ".join(integrity.split()))
            if not tables:
                return 0
            if application != APPLICATION_ID:
                raise StartError(f"{database} is not a database of stablesketch; choose another --data-dir")
            if not 1 <= version <= VERSION:
                raise StartError(
                    f"{database} has version {version} and this release reads up to {VERSION}; upgrade"
                )
            return int(connection.execute("SELECT total(commits) FROM clock").fetchone()[0])
    except (sqlite3.Error, UnicodeDecodeError) as error:
        if getattr(error, "sqlite_errorcode", 0) & 0xFF in _NOT_DAMAGE:
            remedy = "see that its disk has free space, and that this user may write there"
            raise StartError(f"{database} cannot be opened ({error}); {remedy}") from None
        raise StartError(f"{database} is damaged ({error}); {_RESTORE}") from None


def _read_only(database: Path) -> sqlite3.Connection:
    return sqlite3.connect(f"{database.absolute().as_uri()}?mode=ro", uri=True)


def _make_directory(path: Path) -> None:
    """A new directory survives a power cut only once its parent is synced."""
    for missing in [folder for folder in reversed([path, *path.parents]) if not folder.exists()]:
        missing.mkdir(0o700 if missing == path else 0o777, exist_ok=True)
        _sync(missing.parent)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
