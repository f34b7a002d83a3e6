"""What a follower keeps in PostgreSQL: a publication, which names the table, and a slot, which holds the log.

Both have one name, made from those of the sketch and the database, which needs no quoting.
"""

import re
from typing import Any, NamedTuple

from psycopg import errors
from xxhash import xxh3_64_hexdigest

from .connection import Session, one_row
from .errors import FollowError, UnavailableError
from .table import Table

_LOCK_SECONDS = 5  # Time enough for the session of a follower that was killed to end.
_GENERATED_SINCE = 18_00_00  # From then on, updates fail unless a publication has the generated columns too.
_PUBLISHED = """
SELECT ARRAY(
    SELECT prrelid FROM pg_publication_rel r WHERE prpubid = p.oid AND to_jsonb(r) ->> 'prqual' IS NULL
    ORDER BY prrelid)
FROM pg_publication p
WHERE pubname = %s AND pubinsert AND pubupdate AND pubdelete AND pubtruncate AND NOT pubviaroot
"""
_DEFINITION = """
SELECT p.oid, p.xmin::text, ARRAY(SELECT oid FROM pg_publication_rel WHERE prpubid = p.oid ORDER BY oid)
FROM pg_publication p WHERE pubname = %s
"""


class SlotState(NamedTuple):
    confirmed: int
    """Changes before this position are not sent again."""
    is_lost: bool
    """PostgreSQL has removed some log that the slot needed."""


class Slot:
    """A sketch's slot and publication. A lock keeps other followers out until the session ends."""

    def __init__(self, session: Session, sketch: str) -> None:
        digest = xxh3_64_hexdigest(f"{sketch} {one_row(session, 'SELECT current_database()')[0]}".encode())
        self.name = f"stablesketch_{re.sub('[^a-z0-9]', '_', sketch.lower())[:40]}_{digest[:8]}"
        self._session = session
        try:
            with session.transaction():
                one_row(session, f"SELECT set_config('lock_timeout', '{_LOCK_SECONDS}s', true)")
                one_row(session, "SELECT pg_advisory_lock(%s)", int(digest, 16) >> 1)
        except errors.LockNotAvailable:
            raise UnavailableError(f"another follower of {sketch} is connected; stop it first") from None

    def state(self) -> SlotState | None:
        """None if there is no slot."""
        query = (
            "SELECT confirmed_flush_lsn - '0/0' AS confirmed, wal_status = 'lost' AS is_lost"
            " FROM pg_replication_slots WHERE slot_name = %s"
        )
        row = one_row(self._session, query, self.name)
        return row and SlotState(int(row.confirmed or 0), bool(row.is_lost))

    def definition(self) -> tuple[Any, ...] | None:
        """The publication's rows in the catalog. They differ after any change, even one that was undone."""
        row = one_row(self._session, _DEFINITION, self.name)
        return row and tuple(row)

    def publish(self, table: Table) -> None:
        """Create the publication, unless a suitable one exists: the table's owner may have made it.

        It names each partition, so that none can be made unlogged, and a new one is not affected.
        """
        published = one_row(self._session, _PUBLISHED, self.name)
        if published and published[0] == [member.oid for member in table.members]:
            return
        dropping = f"DROP PUBLICATION {self.name}; " if self.definition() else ""
        tables = ", ".join(f"ONLY {member.name}" for member in table.members)
        has_option = self._session.info.server_version >= _GENERATED_SINCE
        option = " WITH (publish_generated_columns = stored)" if has_option else ""
        self._run_as_owner(f"{dropping}CREATE PUBLICATION {self.name} FOR TABLE {tables}{option};")

    def drop(self) -> bool:
        """Drop the slot, and return whether there was one."""
        query = "SELECT pg_drop_replication_slot(slot_name) FROM pg_replication_slots WHERE slot_name = %s"
        return one_row(self._session, query, self.name) is not None

    def unpublish(self) -> bool:
        """Drop the publication, and return whether there was one."""
        if exists := self.definition() is not None:
            self._run_as_owner(f"DROP PUBLICATION {self.name};")
        return exists

    def _run_as_owner(self, statements: str) -> None:
        try:
            self._session.execute(statements.encode())
        except errors.InsufficientPrivilege as error:
            cause = f"the role may not change the publication ({error.diag.message_primary})"
            raise FollowError(f"{cause}; have a role that may run {statements}") from None
