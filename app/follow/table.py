"""The followed table, as PostgreSQL's catalog describes it, and what must hold before it can be followed."""

from collections.abc import Iterator
from typing import Any

from psycopg import sql

from sketch.errors import quoted
from sketch.formats.options import Options

from .connection import Session, one_row
from .errors import FollowError

_OLDEST_VERSION = 13_00_00
# These releases send a null for a row's default if the column was added after the row was written.
_LOSING_DEFAULTS = (*range(15_00_00, 15_00_06), *range(16_00_00, 16_00_02))
_NUMBERS = ("int2", "int4", "int8", "numeric", "float4", "float8")
_TIMES = ("timestamptz", "timestamp", "date", "time", "timetz")

_FIND = """
SELECT c.oid, format('%%I.%%I', nspname, relname) AS name,
    has_schema_privilege(n.oid, 'USAGE') AS may_use, quote_ident(nspname) AS schema,
    row_security_active(c.oid) AS hides_rows
FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace, CAST(%s AS text) given
WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND (
    given IN (relname, '"' || replace(relname, '"', '""') || '"') AND pg_table_is_visible(c.oid)
    OR given IN (nspname || '.' || relname, format('%%I.%%I', nspname, relname)))
ORDER BY relname = given DESC
"""
_TREE = """
WITH RECURSIVE tree (oid) AS (
    SELECT %(table)s::oid UNION SELECT inhrelid FROM pg_inherits JOIN tree ON inhparent = oid)
"""
_MEMBERS = f"""{_TREE}
SELECT c.oid, format('%%I.%%I', nspname, relname) AS name, relreplident = 'f' AS has_old_rows,
    relkind = 'r' AND relpersistence = 'p' AS is_logged, greatest(reltuples, 0) AS rows,
    EXISTS (SELECT FROM pg_attribute WHERE attrelid = c.oid AND attgenerated = 'v') AS has_virtual_column
FROM tree JOIN pg_class c USING (oid) JOIN pg_namespace n ON n.oid = relnamespace
WHERE relkind <> 'p' ORDER BY c.oid
"""
_COLUMNS = """
SELECT attname AS name, attgenerated <> '' AS is_generated, atthasmissing AS was_added_later,
    has_column_privilege(attrelid, attnum, 'SELECT') AS may_read
FROM pg_attribute WHERE attrelid = %s AND attnum > 0 AND NOT attisdropped ORDER BY attnum
"""
# ALTER COLUMN can rewrite every cell and keep the type, and only the xmin of the catalog's row shows it.
# A cell's text also depends on the fields and the labels of its type, and of the types within that.
_DEFINITION = f"""{_TREE},
columns AS (
    SELECT attrelid, attnum, atttypid, a.xmin FROM tree JOIN pg_attribute a ON attrelid = oid
    WHERE attname = ANY(%(columns)s::name[])),
types (oid) AS (
    SELECT atttypid FROM columns
    UNION SELECT unnest(ARRAY[typbasetype, typelem, rngsubtype, atttypid])
    FROM types JOIN pg_type USING (oid) LEFT JOIN pg_range ON rngtypid = oid
        LEFT JOIN pg_attribute ON attrelid = typrelid)
SELECT (pg_identify_object('pg_class'::regclass, %(table)s::oid, 0)).identity COLLATE "C"
UNION SELECT concat_ws(' ', attrelid, attnum, xmin) FROM columns
UNION SELECT concat_ws(' ', e.oid, e.xmin) FROM types JOIN pg_enum e ON enumtypid = types.oid
UNION SELECT concat_ws(' ', attrelid, attnum, a.xmin)
    FROM types JOIN pg_type USING (oid) JOIN pg_attribute a ON attrelid = typrelid
ORDER BY 1
"""
_SERVER = """
SELECT quote_ident(rolname) AS role, current_setting('wal_level') AS wal_level,
    pg_is_in_recovery() AS is_standby, rolsuper OR rolreplication OR EXISTS (
        SELECT FROM pg_roles WHERE rolname = 'rds_replication' AND pg_has_role(oid, 'MEMBER')
    ) AS may_replicate
FROM pg_roles WHERE rolname = current_user
"""


class Table:
    """Creating one checks the table and changes nothing. A `FollowError` lists all that must be corrected."""

    def __init__(self, session: Session, given: str, options: Options) -> None:
        if session.info.server_version < _OLDEST_VERSION:
            raise FollowError(f"following needs PostgreSQL {_OLDEST_VERSION // 10_000} or later")
        self._session, self._server = session, one_row(session, _SERVER)
        if (found := one_row(session, _FIND, given)) is None:
            remedy = "spell it in its own case, and as schema.table if it is not on the search path"
            raise FollowError(f"the database has no table {quoted(given)}; {remedy}")
        self.oid: int = found.oid
        self.name: str = found.name
        """With its schema, and quoted by PostgreSQL for use in a statement."""
        self.columns = [*dict.fromkeys(options.all_columns)]
        self.members = session.execute(_MEMBERS, {"table": self.oid}).fetchall()
        """The tables that hold its rows: itself, its partitions, and those that inherit from it."""
        if faults := [*self._server_faults(), *self._table_faults(found), *self._column_faults()]:
            raise FollowError(*faults)
        self.types = self._types()
        for name in (*options.columns("value"), *options.columns("less")):
            if self.types[name] not in _NUMBERS:
                raise FollowError(f"the column {quoted(name)} holds no numbers; choose one that does")
        for name in () if options.time_format else options.time:
            if self.types[name] not in (*_TIMES, *_NUMBERS):  # A guess could differ from run to run.
                remedy = "say how it is written with --time-format, such as year-first"
                raise FollowError(f"the column {quoted(name)} holds times as text; {remedy}")

    @property
    def selection(self) -> sql.Composed:
        """What follows SELECT in a query of the followed columns."""
        return sql.SQL(", ").join(map(sql.Identifier, self.columns)) + sql.SQL(f" FROM {self.name}")

    def definition(self) -> list[str]:
        """The table's rows in the catalog. They differ after any change to cells that is not logged."""
        rows = self._session.execute(_DEFINITION, {"table": self.oid, "columns": self.columns})
        return [fact for (fact,) in rows]

    def _types(self) -> dict[str, str]:
        """Each column's type, from an empty query, which unlike the catalog gives a domain's base type."""
        described = self._session.execute(sql.SQL("SELECT {} LIMIT 0").format(self.selection)).description
        known = (self._session.adapters.types.get(column.type_code) for column in described or ())
        return {
            column.name: kind.name if kind and kind.oid == column.type_code else ""
            for column, kind in zip(described or (), known, strict=True)
        }

    def _server_faults(self) -> Iterator[str]:
        if self._server.is_standby:
            yield "this server is a standby; follow the primary"
        elif self._server.wal_level != "logical":
            remedy = "run ALTER SYSTEM SET wal_level = logical; and then restart PostgreSQL"
            yield f"wal_level is {self._server.wal_level}, so the log does not describe rows; {remedy}"
        if not self._server.may_replicate:
            yield f"the role may not read the log; run ALTER ROLE {self._server.role} REPLICATION;"

    def _table_faults(self, found: Any) -> Iterator[str]:
        role = self._server.role
        if not found.may_use:
            yield f"the role may not use the schema; run GRANT USAGE ON SCHEMA {found.schema} TO {role};"
        if found.hides_rows:
            yield f"row security hides some of {self.name}; run ALTER ROLE {role} BYPASSRLS;"
        if not self.members:
            yield f"{self.name} has no partitions; create them first"
        for member in self.members:
            if member.has_virtual_column:
                cause = f"PostgreSQL would refuse updates of {member.name} if it were published"
                yield f"{cause}, as it has a virtual generated column; make that column STORED"
            elif not member.is_logged:
                yield f"the log has no changes of {member.name}, as it is a view, or foreign or unlogged"
            elif not member.has_old_rows:
                remedy = f"run ALTER TABLE {member.name} REPLICA IDENTITY FULL;"
                yield f"the log lacks the old values of updated and deleted rows; {remedy}"

    def _column_faults(self) -> Iterator[str]:
        held = {column.name: column for column in self._session.execute(_COLUMNS, [self.oid])}
        for name in self.columns:
            if name not in held:
                yield f"{self.name} has no column {quoted(name)}; it has {', '.join(map(quoted, held))}"
            elif held[name].is_generated:
                yield f"the column {quoted(name)} is generated, and cannot be followed; choose another"
            elif held[name].was_added_later and self._session.info.server_version in _LOSING_DEFAULTS:
                cause = f"this release of PostgreSQL leaves the default of {quoted(name)} out of the log"
                yield f"{cause}; install its latest minor release"
        if not all(held[name].may_read for name in self.columns if name in held):
            yield f"the role may not read the table; run GRANT SELECT ON {self.name} TO {self._server.role};"
