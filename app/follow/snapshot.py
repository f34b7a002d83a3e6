"""Reading the table as it stood when a new slot began, so that the slot has exactly the changes since."""

from collections.abc import Iterator

import pyarrow as pa
from psycopg import sql
from pyarrow import csv

from .connection import Session, one_row
from .errors import UnavailableError
from .replication import lsn_of
from .rows import Rows
from .table import Table

_RUN_BYTES = 2**21
_REWRITTEN = "SELECT FROM pg_class WHERE oid = ANY(%s::oid[]) AND relfilenode <> pg_relation_filenode(oid)"


def create_slot(replication: Session, name: str) -> int:
    """Return the position at which it begins. PostgreSQL first waits for the writes in progress to end."""
    replication.execute("BEGIN READ ONLY ISOLATION LEVEL REPEATABLE READ")
    return lsn_of(one_row(replication, f"CREATE_REPLICATION_SLOT {name} LOGICAL pgoutput USE_SNAPSHOT")[1])


def read_snapshot(replication: Session, table: Table) -> Iterator[Rows]:
    """Read the table in the transaction that `create_slot` began. Every row gets the sign 1."""
    statement = sql.SQL("COPY (SELECT 1, {}) TO STDOUT (FORMAT csv)").format(table.selection)
    with replication.cursor().copy(statement) as lines:
        run = bytearray()
        for line in lines:
            run += line
            if len(run) >= _RUN_BYTES:
                yield _parsed(run, len(table.columns))
                run = bytearray()
    # A table that was rewritten after a snapshot was taken looks empty in it.
    if one_row(replication, _REWRITTEN, [member.oid for member in table.members]) is not None:
        raise UnavailableError(f"{table.name} was rewritten as it was about to be read")
    if run:
        yield _parsed(run, len(table.columns))
    replication.execute("COMMIT")


def _parsed(run: bytearray, width: int) -> Rows:
    """A null is written as nothing, and the empty text as a pair of quotes."""
    kinds = {"sign": pa.int8()} | dict.fromkeys(map(str, range(width)), pa.large_string())
    signs, *cells = csv.read_csv(
        pa.BufferReader(run),
        csv.ReadOptions(column_names=[*kinds], block_size=len(run) + 1, use_threads=False),
        csv.ParseOptions(newlines_in_values=True),
        csv.ConvertOptions(
            column_types=kinds, null_values=[""], strings_can_be_null=True, quoted_strings_can_be_null=False
        ),
    ).columns
    return Rows(signs.combine_chunks(), [column.combine_chunks() for column in cells])
