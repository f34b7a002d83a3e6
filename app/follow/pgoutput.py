"""Decoding the messages of a slot: those of PostgreSQL's `pgoutput` plugin, version 1, and keepalives."""

import struct
from collections.abc import Sequence
from typing import TypeAlias

import pyarrow as pa

from .errors import LostTrackError
from .replication import EPOCH
from .rows import Rows

_Cells: TypeAlias = list[bytes | None]

_KEEPALIVE = ord("k")
_BEGIN, _COMMIT, _RELATION, _INSERT, _UPDATE, _DELETE, _TRUNCATE = b"BCRIUDT"
_OLD_ROW, _TEXT, _UNCHANGED = b"Otu"
_KIND = 25  # The plugin's message begins here, after the protocol's own tag, two positions and a time.
_BODY = _KIND + 1

_int16, _int32 = struct.Struct(">H").unpack_from, struct.Struct(">I").unpack_from
_keepalive = struct.Struct(">xQ8x?").unpack_from  # The end of the log that was read, and "reply now".
_commit = struct.Struct(">9xQq").unpack_from  # The end of the commit's record, and its time.


class Decoder:
    """Collects the rows that came in and went out. An update is its old row out and its new one in."""

    def __init__(self, columns: Sequence[str], members: Sequence[int], position: int) -> None:
        self._columns, self._members = columns, set(members)
        self._layouts: dict[int, list[int]] = {}  # For each column of a table, its place in ours, or -1.
        self.position = position
        """Every transaction that committed before it has been read."""
        self.in_transaction = self.wants_reply = False
        self.committed_at = 0.0
        """The Unix time of the last commit, by the database's clock."""
        self.changes = 0
        self._reset()

    def read(self, message: bytes) -> None:
        if message[0] == _KEEPALIVE:
            end, wants_reply = _keepalive(message)
            self.wants_reply |= wants_reply
            if not self.in_transaction:
                self.position = max(self.position, end)
        elif (kind := message[_KIND]) in (_INSERT, _UPDATE, _DELETE):
            self._change(kind, message)
        elif kind == _BEGIN:
            self.in_transaction = True
        elif kind == _COMMIT:
            self.position, micros = _commit(message, _BODY)
            self.in_transaction, self.committed_at = False, EPOCH + micros / 1e6
        elif kind == _RELATION:
            self._relation(message)
        elif kind == _TRUNCATE:
            self._truncate(message)

    def take(self) -> Rows:
        """What has been collected since the last call."""
        width = len(self._columns)
        cells = [pa.array(self._cells[place::width], pa.large_string()) for place in range(width)]
        rows = Rows(pa.array(self.signs, pa.int8()), cells, self.is_truncated)
        self._reset()
        return rows

    def _reset(self) -> None:
        self.signs: list[int] = []
        self._cells: _Cells = []
        self.nbytes, self.is_truncated = 0, False

    def _change(self, kind: int, message: bytes) -> None:
        layout, at = self._layouts[_int32(message, _BODY)[0]], _BODY + 4
        self.changes += 1
        self.nbytes += len(message)
        old: _Cells = [None] * len(self._columns)
        if kind != _INSERT:
            if message[at] != _OLD_ROW:
                raise LostTrackError("a row changed while its table did not have REPLICA IDENTITY FULL")
            at = _read_row(message, at, layout, old)
        if kind != _DELETE:
            _read_row(message, at, layout, new := old.copy())
            if kind == _UPDATE and new == old:
                return
        if kind != _INSERT:
            self.signs.append(-1)
            self._cells += old
        if kind != _DELETE:
            self.signs.append(1)
            self._cells += new

    def _relation(self, message: bytes) -> None:
        """Note the order of the columns. This message comes before a table's first change, and after DDL."""
        (oid,), names = _int32(message, _BODY), []
        at = message.index(0, message.index(0, _BODY + 4) + 1) + 2  # Past its two names and its identity.
        (count,), at = _int16(message, at), at + 2
        for _ in range(count):  # Each has flags, a name, a type and the type's modifier.
            end = message.index(0, at + 1)
            names.append(message[at + 1 : end].decode())
            at = end + 9
        if oid not in self._members or not set(names) >= set(self._columns):
            raise LostTrackError("the table's columns or partitions have changed")
        self._layouts[oid] = [self._columns.index(it) if it in self._columns else -1 for it in names]

    def _truncate(self, message: bytes) -> None:
        (count,) = _int32(message, _BODY)
        if set(struct.unpack_from(f">{count}I", message, _BODY + 5)) != self._members:
            raise LostTrackError("a part of the table was truncated, and the log does not say what it held")
        self._reset()
        self.is_truncated = True


def _read_row(message: bytes, at: int, layout: list[int], cells: _Cells) -> int:
    """Read a row into `cells`, and return where it ends.

    PostgreSQL does not send a long value again if an update left it alone, so its cell keeps the old value.
    """
    at += 3  # Past its tag and the number of columns.
    for place in layout:
        if (form := message[at]) == _TEXT:
            start = at + 5
            at = start + _int32(message, at + 1)[0]
            if place >= 0:
                cells[place] = message[start:at]
        else:
            at += 1
            if place >= 0 and form != _UNCHANGED:
                cells[place] = None
    return at
