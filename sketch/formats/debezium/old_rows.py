"""Whether the rows that go have the values that they came with.

Unless a table has REPLICA IDENTITY FULL, PostgreSQL logs only the primary key of an old row. Debezium then
leaves the other columns out, or writes null, the column's default, or the zero of its type. Events do not
say which columns are the primary key, so a row of such blanks can only be judged by how many it has.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

import msgspec

from sketch.errors import quoted
from sketch.formats.debezium.events import Origin, columns_of
from sketch.formats.debezium.schema import Schema
from sketch.formats.report import Places, listed
from sketch.formats.source import Source

FULL_IDENTITY = (
    "run ALTER TABLE … REPLICA IDENTITY FULL, or your database's equivalent, "
    "and start again from a new snapshot"
)

_PLACEHOLDER = rb"__debezium_unavailable_value|X19kZWJleml1bV91bmF2YWlsYWJsZV92YWx1ZQ"  # Also in base64.
_has_placeholder = re.compile(_PLACEHOLDER).search
_is_placeholder = re.compile(rb"\W*(?:(?:%s)\W*){1,2}" % _PLACEHOLDER).fullmatch  # Also in an array or a map.
_is_zero = re.compile(
    rb'null|false|0(\.0+)?|\[\]|"(|0(\.0+)?|AA==|\{\}|0{8}(-0{4}){3}-0{12}|1970-01-01T00:00:00(\.0+)?Z)"'
    rb'|\{\s*"scale"\s*:\s*0\s*,\s*"value"\s*:\s*"AA=="\s*\}'
).fullmatch
_MOST_REMEMBERED = 2**18


def with_unchanged_values(after: bytes, before: bytes) -> bytes:
    """An update's new row has a placeholder for each TOASTed value that did not change."""
    if not _has_placeholder(after):
        return after
    old, new = columns_of(before), columns_of(after)
    whole = {name: old.get(name, it) if _is_placeholder(it) else it for name, it in new.items()}
    return msgspec.json.encode({name: msgspec.Raw(it) for name, it in whole.items()})


class OldRows:
    """Sees every row in order, since earlier rows may show that an old row's blanks are its true values."""

    def __init__(self, source: Source, paths: Sequence[str], named: Iterable[str]) -> None:
        """`paths` are all that may be read, and `named` those that the caller asked for."""
        self._source, self._named = source, {*named}
        self._is_trusted = source.options.replica_identity == "full"
        self._starts = {path: _starts_of(path) for path in paths}
        self._chosen: dict[str, None] = {}
        """The table's columns that are read, as far as rows have shown them."""
        self._unseen = {*paths}
        self._logged: defaultdict[tuple[str, ...], set[str]] = defaultdict(set)
        """The columns in which an old row has had a value, by table, as each has its own replica identity."""
        self._inserted: set[int] = set()
        """The hashes of new rows with a blank in a chosen column."""
        self._has_new_row = False

    def check(self, row: bytes, is_old: bool, schema: Schema, origin: Origin, where: Places) -> None:
        columns, logged = columns_of(row), self._logged[origin.path]
        for path in [*self._unseen]:
            if found := [name for name in self._starts[path] if name in columns]:
                self._unseen.remove(path)
                self._chosen[found[0]] = None
        blanks = []
        for name in self._chosen:
            if _is_blank(literal := columns.get(name, b"null"), name, schema):
                blanks.append(name)
            elif _is_placeholder(literal):
                cause = f"{quoted(name)} holds Debezium's placeholder for a TOASTed value, and not the value"
                raise where.error(f"{cause}; {FULL_IDENTITY}")
            elif is_old:
                logged.add(name)
        if not is_old:
            self._has_new_row = True
            if blanks and len(self._inserted) < _MOST_REMEMBERED:
                self._inserted.add(hash(row))
        elif not self._is_trusted and (blanks or not self._has_new_row) and hash(row) not in self._inserted:
            self._require_columns(columns, blanks, where)
            if blanks:
                self._check_blanks(columns, blanks, logged, schema, where)

    def _require_columns(self, columns: dict[str, bytes], blanks: list[str], where: Places) -> None:
        # A name that new rows lack too is misspelt, and is refused for that.
        unseen = [] if self._has_new_row else sorted(self._unseen & self._named)
        if lacking := [name for name in blanks if name not in columns] + unseen:
            cause = f"the old row has no {quoted(lacking[0])} among its columns ({listed([*columns])})"
            raise where.error(f"{cause}; if the table has it, {FULL_IDENTITY}")

    def _check_blanks(
        self, columns: dict[str, bytes], blanks: list[str], logged: set[str], schema: Schema, where: Places
    ) -> None:
        """Refuse what is most likely a primary key alone, and warn of what may be one.

        A mostly blank row gets the warning even if earlier old rows were whole. The table's setting may have
        changed since, or its partitions may differ.
        """
        filled = sum(not _is_blank(literal, name, schema) for name, literal in columns.items())
        is_mostly_blank = 2 * filled <= len(columns)
        never_logged = [name for name in blanks if name not in logged]
        full = self._source.options.spell("replica_identity", "full")
        remedy = f"{FULL_IDENTITY}, or say {full} if the table has that setting already"
        if filled <= 1 or (is_mostly_blank and len(never_logged) == len(self._chosen)):
            cause = f"the old row seems to hold only a primary key, and no value of {quoted(blanks[0])}"
            raise where.error(f"{cause}; {remedy}", "replica_identity", ["full"])
        if never_logged or is_mostly_blank:
            cause = f"an old row has null, zero or a default in {quoted((never_logged or blanks)[0])}"
            self._source.report.warn(f"{cause}, so its real value may not have been subtracted; {remedy}")


def _is_blank(literal: bytes, name: str, schema: Schema) -> bool:
    return bool(_is_zero(literal)) or (name in schema and literal == schema[name].default)


def _starts_of(path: str) -> list[str]:
    """The columns in which a dotted path may lie, the longest first."""
    parts = path.split(".")
    return [".".join(parts[:size]) for size in range(len(parts), 0, -1)]
