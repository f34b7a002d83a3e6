"""One table's events as rows that come and go."""

from collections import defaultdict
from fnmatch import fnmatchcase
from typing import NamedTuple

from sketch.errors import quoted
from sketch.formats.debezium.events import Event, Origin, event_of, origin_of
from sketch.formats.debezium.old_rows import FULL_IDENTITY, with_unchanged_values
from sketch.formats.json.faults import fault_in
from sketch.formats.json.fields import fields_of
from sketch.formats.json.records import Run
from sketch.formats.ops import AFTER_TRUNCATE
from sketch.formats.report import Places
from sketch.formats.source import Source

_MOST_TABLES = 1000


class Change(NamedTuple):
    row: bytes
    op: str
    """As the option `op` reads it. An update's new row is an insert, since its old row is never missing."""
    where: Places
    event: Event
    origin: Origin


class Changes:
    def __init__(self, source: Source) -> None:
        self._source, self._spell, self._pattern = source, source.options.spell, source.options.table
        self._wanted: dict[Origin, bool] = {}
        self._table = ""
        self._has_streamed = False

    def of(self, run: Run) -> list[Change]:
        """An update gives its old row and then its new one."""
        changes: list[Change] = []
        valid: list[bytes] = []
        skipped: defaultdict[str, list[int]] = defaultdict(list)
        for record, place in zip(run.records, map(int, run.places.numbers), strict=True):
            where = Places([place], run.places.unit)
            if (event := event_of(record)) is None:
                self._reject(record, where)
                continue
            valid.append(record)
            if isinstance(event, str):
                skipped[event].append(place)
            elif not self._is_wanted(origin := origin_of(event), where):
                skipped[f"it belongs to a table other than {quoted(self._pattern)}"].append(place)
            else:
                self._note_snapshot(event, origin)
                changes += self._rows(event, origin, where)
        if self._source.block is None:
            self._source.guard.check_json(b'{"":[%s]}' % b",".join(valid))
        for reason, numbers in skipped.items():
            self._source.report.count("skipped", reason, Places(numbers, run.places.unit))
        return changes

    def _rows(self, event: Event, origin: Origin, where: Places) -> list[Change]:
        op, before, after = event[:3]
        if op == "t":
            raise where.error(f"the table was truncated here; {AFTER_TRUNCATE}")
        if op in "ud" and not before:
            cause = f"this {'update' if op == 'u' else 'delete'} has no old row to subtract"
            raise where.error(f"{cause}; {FULL_IDENTITY}")
        if (op in "ud" and before[:1] != b"{") or (op != "d" and after[:1] != b"{"):
            self._source.bad(where, "the event's row is not a JSON object")
            return []
        if op == "u":
            rows = [(before, "-U"), (with_unchanged_values(after, before), "I")]
        else:
            rows = [(before, "D") if op == "d" else (after, "I")]
        return [Change(*row, where, event, origin) for row in rows]

    def _reject(self, record: bytes, where: Places) -> None:
        if fields_of([record], ()).faulty[0]:
            self._source.bad(where, "it is not a valid JSON object", fault_in(record))
        else:
            plain = f"read plain rows with {self._spell('format', 'json')}"
            remedy = f"give whole events that have 'op', 'before' and 'after', {plain}"
            self._source.bad(where, "it is not one of Debezium's events", remedy=remedy)

    def _is_wanted(self, origin: Origin, where: Places) -> bool:
        if (wanted := self._wanted.get(origin)) is None:
            wanted = self._matches_table(origin, where)
            if len(self._wanted) < _MOST_TABLES:
                self._wanted[origin] = wanted
        return wanted

    def _matches_table(self, origin: Origin, where: Places) -> bool:
        """Several tables are counted together only if a wildcard asks for that."""
        parts, pattern = origin.path, self._pattern
        if not origin.table:
            if pattern:
                raise where.error(f"this event does not name its table; leave out {self._spell('table')}")
            return True
        names = [".".join(parts[at:]) for at in range(len(parts))]
        if pattern and not any(name == pattern or fnmatchcase(name, pattern) for name in names):
            return False
        self._table = self._table or names[0]
        if self._table != names[0] and "*" not in (pattern or ""):
            tables = [self._table, names[0]]
            cause = f"the events are of several tables, such as {' and '.join(map(quoted, tables))}"
            remedy = f"choose one with {self._spell('table')}, or add up several with a * in its name"
            raise where.error(f"{cause}; {remedy}", "table", tables)
        self._source.detected["table"] = self._table if self._table == names[0] else pattern
        return True

    def _note_snapshot(self, event: Event, origin: Origin) -> None:
        if event.op != "r":
            self._has_streamed = True
        elif origin.snapshot == "incremental" or (self._has_streamed and "*" not in (self._pattern or "")):
            self._source.report.warn(
                "a snapshot was taken while changes were being sent, so rows may be counted twice; "
                "clear the sketch, and read from the start of the latest initial snapshot"
            )
