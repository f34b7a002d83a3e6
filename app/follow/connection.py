"""Sessions with PostgreSQL. The driver's errors are translated here, and none shows a password."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import psycopg
from psycopg.conninfo import conninfo_to_dict
from psycopg.rows import namedtuple_row

from .errors import FollowError, LostTrackError, UnavailableError

Address: TypeAlias = dict[str, Any]
Session: TypeAlias = psycopg.Connection[Any]

_DEFAULTS: Address = {
    "fallback_application_name": "stablesketch",
    "connect_timeout": 10,
    "keepalives_idle": 30,
}
_SETTINGS = {
    # A cell must have the same text whenever it is read, or its delete would not cancel its insert.
    "DateStyle": "ISO, YMD",
    "IntervalStyle": "postgres",
    "TimeZone": "UTC",
    "bytea_output": "hex",
    "extra_float_digits": "3",
    "lc_monetary": "C",
    "row_security": "off",  # A policy that would hide rows is then an error.
    # A snapshot takes as long as it takes, and PostgreSQL should notice a follower that has vanished.
    "statement_timeout": "0",
    "transaction_timeout": "0",
    "idle_session_timeout": "0",
    "idle_in_transaction_session_timeout": "0",
    "tcp_keepalives_idle": "30",
}
_TRANSIENT = ("08", "40", "53300", "55006", "55P03", "57")  # SQLSTATEs that a retry may cure.
_UNREADABLE = (
    "the database's address cannot be read; write it as postgresql://user@host:5432/database, "
    "and keep the password in PGPASSWORD or ~/.pgpass"
)


def checked_address(text: str) -> Address:
    """Parse a database's address. The driver's own errors are not shown, as they could quote the password."""
    try:
        address = conninfo_to_dict(text)
    except (psycopg.Error, UnicodeError):
        raise FollowError(_UNREADABLE) from None
    host, port, database = (str(address.get(part) or "") for part in ("host", "port", "dbname"))
    if "@" in host[1:] + database or not re.fullmatch("[0-9,]*", port):
        raise FollowError(_UNREADABLE)
    return address


@contextmanager
def connected(address: Address, *, replication: bool = False) -> Iterator[Session]:
    """Open a session. It sends queries as plain text, as a replication session accepts nothing else."""
    fixed: Address = {"client_encoding": "UTF8", "replication": "database" if replication else "false"}
    try:
        session: Session = psycopg.connect(
            autocommit=True,
            cursor_factory=psycopg.ClientCursor,
            row_factory=namedtuple_row,
            **(_DEFAULTS | address | fixed),
        )
        try:
            session.execute(
                "SELECT set_config(name, wanted, false) FROM unnest(%s::text[], %s::text[]) it (name, wanted)"
                " JOIN pg_settings USING (name)",  # Older servers lack some.
                [[*_SETTINGS], [*_SETTINGS.values()]],
            )
            yield session
        finally:
            session.close()
    except psycopg.Error as error:
        raise _translated(error) from None


def one_row(session: Session, query: str, *arguments: object) -> Any:
    """The first row, or None."""
    return session.execute(query.encode(), arguments or None).fetchone()


def _translated(error: psycopg.Error) -> FollowError:
    message = " ".join(str(error).split())
    is_disconnected = error.sqlstate is None and isinstance(error, psycopg.OperationalError)
    if is_disconnected or (error.sqlstate or "").startswith(_TRANSIENT):
        return UnavailableError(f"PostgreSQL is not available: {message}")
    if isinstance(error, psycopg.DataError):
        return LostTrackError(f"PostgreSQL cannot send a row ({message}), so correct that row")
    return FollowError(f"PostgreSQL refused: {message}")
