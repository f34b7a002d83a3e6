"""The one step from any reader's columns to updates: empty and bad cells, numbers, and the keys' spelling."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sketch.columns.keys import Keys, as_text
from sketch.columns.spelling import INEXACT, inexact, joined, shortened, spelled
from sketch.columns.values import Numerals
from sketch.errors import FileError, quoted
from sketch.formats.addresses import networks
from sketch.formats.arithmetic import difference, negated, zero_filled
from sketch.formats.encoding import has_stray_bytes, refuse_or_skip_strays
from sketch.formats.masks import as_mask
from sketch.formats.notation import Notation
from sketch.formats.ops import Op, read_ops
from sketch.formats.options import PARTITIONS
from sketch.formats.report import Places
from sketch.formats.source import Cells, Columns, Source
from sketch.formats.times.column import TimeColumn
from sketch.formats.updates import Updates, row_numbers
from sketch.jit.kernel import Ints, Mask
from sketch.scalars import MAX_KEY_BYTES

_TEXT = (pa.string(), pa.large_string())
_KEPT_EMPTY = {"key": 'the key ""', "value": "1", "time": "having no time", "group": 'the group ""'}


class _Rows:
    """The rows of one `Columns` that are still to be counted."""

    def __init__(self, columns: Columns, first: int) -> None:
        self.by_role, self.lines = dict(columns.by_role), columns.lines
        self.numbers: range | Ints = range(first, first + len(self.by_role["key"][0]))
        if columns.rows is not None:
            self.numbers = columns.rows

    def __getitem__(self, role: str) -> pa.Array:
        (column,) = self.by_role[role]
        return column

    def __setitem__(self, role: str, column: Cells) -> None:
        self.by_role[role] = [column]

    def places(self, which: Mask) -> Places:
        if self.lines is not None:
            return Places(self.lines[which])
        return Places(row_numbers(self.numbers)[which], "row")

    def drop(self, which: Mask) -> None:
        if which.any():
            kept = pa.array(~which)
            self.by_role = {
                role: [(as_text(it) if isinstance(it, list) else it).filter(kept) for it in columns]
                for role, columns in self.by_role.items()
            }
            self.lines, self.numbers = (
                None if self.lines is None else self.lines[~which],
                row_numbers(self.numbers)[~which],
            )


class Converter:
    """Turns one file's columns into updates, a run at a time."""

    def __init__(self, source: Source, *, shorten: bool = False) -> None:
        """With `shorten`, long keys are shortened unless an option says otherwise."""
        self._source, self._options, self._report = source, source.options, source.report
        self._shorten, self._notation = shorten, Notation(source)
        self._times = TimeColumn(source) if "time" in self._options.partitions else None
        self._seen = self._given = 0

    def convert(self, columns: Columns) -> Updates:
        rows = _Rows(columns, self._seen)
        self._seen += len(rows.numbers)
        self._source.guard.check_size(self._seen, 0)
        if "op" in rows.by_role:  # First, so that no truncate is skipped for its empty key.
            self._source.has_deletes = True
            rows["op"] = pa.array(ops := read_ops(self._source, spelled(rows["op"]), rows.places))
            rows.drop(ops == Op.UNKNOWN)
        if self._source.has_strays:
            self._drop_strays(rows)
        self._settle_cells(rows, columns.typed)
        old_rows = _apply_ops(rows) if "op" in rows.by_role else None
        self._given += len(rows.numbers)
        values, times, groups = (
            rows[it] if it in rows.by_role else None for it in ("value", "time", "group")
        )
        if isinstance(values, pa.Array) and values.type in _TEXT:
            values = Numerals(values)
        members = ((0, self._report.member),)
        return Updates(rows["key"], values, rows.lines, rows.numbers, members, times, groups, old_rows)

    def finish(self) -> None:
        """Refuse a log in which no line could be read, as its format is more likely wrong than every line."""
        if self._source.first_fault and not self._given and self._options.bad_rows is None:
            raise self._source.first_fault
        self._notation.finish()
        if self._times:
            self._times.finish()
            for name in PARTITIONS["time"]:
                if getattr(self._options, name) and self._seen and not self._source.detected.get("time"):
                    self._report.warn(f"{self._options.spell(name)} had no effect, as no times were read")

    def _settle_cells(self, rows: _Rows, typed: bool) -> None:
        text_roles: list[str] = [role for role in ("key", "group") if role in rows.by_role]
        for role in text_roles:
            if len(parts := rows.by_role[role]) > 1 or not _is_plain(parts[0]) or self._options.ip_prefix:
                self._spell(rows, role)
        amounts = [role for role in ("value", "less") if role in rows.by_role]
        if "less" in amounts and "op" in rows.by_role:
            self._report_empty_deletes(rows)
        for role in amounts if "less" in amounts else ():
            rows[role] = zero_filled(rows[role])
        for role in list(rows.by_role):
            self._settle_empty(rows, role)
        if self._times and "time" in rows.by_role:
            rows["time"], wrong = self._times.read(rows.by_role["time"], rows.places)
            rows.drop(wrong)
        for role in text_roles:
            rows[role] = joined(rows.by_role[role])
        if self._options.ip_prefix:
            self._take_networks(rows, *self._options.ip_prefix)
        for role in text_roles:
            self._settle_long(rows, role)
        if (
            not typed
            or self._options.decimal
            or self._source.skips_bad_rows
            or self._source.has_numbers_as_text
        ):
            for role in amounts:
                if not isinstance(rows[role], list):
                    self._read_numbers(rows, role, typed)
        if "less" in amounts:
            rows["value"] = difference(rows["value"], rows["less"])

    def _report_empty_deletes(self, rows: _Rows) -> None:
        empty = as_mask(pc.and_(*(rows[role].is_null(nan_is_null=True) for role in ("value", "less"))))
        leaving = np.isin(rows["op"], (Op.DELETE, Op.OLD_ROW))
        reason = "both amounts of a deleted row are empty, so nothing is subtracted for it"
        self._report.count("filled", reason, rows.places(empty & leaving))

    def _spell(self, rows: _Rows, role: str) -> None:
        parts = rows.by_role[role] = [
            as_text(it) if isinstance(it, list) else it for it in rows.by_role[role]
        ]
        wrong = np.logical_or.reduce([*map(inexact, parts)])
        self._source.bad(
            rows.places(wrong), INEXACT.replace("key", role), remedy=f"store the {role}s as text or integers"
        )
        rows.drop(wrong)
        rows.by_role[role] = [*map(spelled, rows.by_role[role])]

    def _drop_strays(self, rows: _Rows) -> None:
        for role, count in [(role, len(columns)) for role, columns in rows.by_role.items()]:
            for place in range(count):
                if not isinstance(cells := rows.by_role[role][place], list) and cells.type in _TEXT:
                    refuse_or_skip_strays(self._source, rows.places(strays := has_stray_bytes(cells)), role)
                    rows.drop(strays)

    def _settle_empty(self, rows: _Rows, role: str) -> None:
        gaps = [
            it.is_null(nan_is_null=True)
            for it in rows.by_role[role]
            if not isinstance(it, list) and _has_gaps(it)
        ]
        if not gaps or (role == "time" and self._source.times_are_optional):
            return
        empty = np.logical_or.reduce([as_mask(gap) for gap in gaps])
        places, meaning = rows.places(empty), _KEPT_EMPTY[role]
        reason = f"the {role} is {'null' if rows.lines is None else 'empty'}"
        if self._options.empty == "keep":
            self._report.count("filled", f"{reason}, and counts as {meaning}", places)
            if role != "time":
                fill = "1" if role == "value" else ""
                rows.by_role[role] = [_filled(column, fill) for column in rows.by_role[role]]
        elif self._options.empty == "skip" or self._source.skips_bad_rows:
            self._report.count("skipped", reason, places)
            rows.drop(empty)
        else:
            skip, keep = (self._options.spell("empty", choice) for choice in ("skip", "keep"))
            remedy = f"fill it, skip such rows with {skip}, or count it as {meaning} with {keep}"
            raise places.error(f"{reason}; {remedy}", "empty", ["skip", "keep"])

    def _take_networks(self, rows: _Rows, bits4: int, bits6: int | None) -> None:
        if len(self._options.key) > 1:
            raise FileError(f"{self._options.spell('ip_prefix')} applies to a key of one column; name one")
        self._drop_dashes(rows, "key")
        addresses = rows["key"]
        rows["key"] = found = networks(addresses, bits4, bits6)
        if bits6 is None and pc.any(pc.match_substring(found, ":")).as_py():
            both = self._options.spell("ip_prefix", f"{bits4},48")
            self._report.warn(f"IPv6 addresses were counted one by one; to group them too, say {both}")
        if found.null_count:
            wrong, reason = as_mask(found.is_null()), "the key is not an IP address"
            detail = f"the key {quoted(addresses[int(wrong.argmax())].as_py())} is not an IP address"
            self._source.bad(rows.places(wrong), reason, detail, remedy="choose a column of addresses")
            rows.drop(wrong)

    def _settle_long(self, rows: _Rows, role: str) -> None:
        keys, spell = rows[role], self._options.spell
        policy = self._options.long_keys or ("shorten" if self._shorten or self._source.is_log else None)
        if isinstance(keys, list):
            if max((len(key) for key in keys if type(key) is str), default=0) <= MAX_KEY_BYTES // 4:
                return
            keys = spelled(as_text(keys))
        if keys.type not in _TEXT or not (long := Keys.from_arrow(keys).lengths > MAX_KEY_BYTES).any():
            return
        places, reason = rows.places(long), f"the {role} has more than {MAX_KEY_BYTES:,} bytes"
        if policy == "shorten":
            self._report.count("shortened", f"{reason}, so its end is replaced by a hash", places)
            rows[role] = shortened(keys, long)
        elif policy == "skip" or (policy is None and self._source.skips_bad_rows):
            self._report.count("skipped", reason, places)
            rows.drop(long)
        else:
            size = f"{len(keys[int(long.argmax())].as_buffer()):,} bytes and the limit is {MAX_KEY_BYTES:,}"
            remedy = f"shorten it, or say {spell('long_keys', 'shorten')} or {spell('long_keys', 'skip')}"
            raise places.error(f"the {role} has {size}; {remedy}", "long_keys", ["shorten", "skip"])

    def _read_numbers(self, rows: _Rows, role: str, typed: bool) -> None:
        if pa.types.is_floating(rows[role].type):
            infinite = as_mask(pc.is_inf(rows[role]))
            self._source.bad(rows.places(infinite), "the value is not a finite number")
            rows.drop(infinite)
        elif rows[role].type in _TEXT:
            self._drop_dashes(rows, role)
            rows[role], wrong = self._notation.read(rows[role], rows.places, typed, role)
            rows.drop(wrong)

    def _drop_dashes(self, rows: _Rows, role: str) -> None:
        if (dashes := as_mask(pc.equal(rows[role], "-"))).any():
            self._report.count("skipped", f"the {role} is '-', which stands for none", rows.places(dashes))
            rows.drop(dashes)


def _apply_ops(rows: _Rows) -> Mask:
    """Negate the values of the rows that go, and tell which of them are the old rows of updates."""
    ops = np.asarray(rows["op"])
    old_rows: Mask = ops == Op.OLD_ROW
    values = rows["value"] if "value" in rows.by_role else pa.repeat(1, len(ops))
    rows["value"] = negated(values, old_rows | (ops == Op.DELETE))
    return old_rows


def _is_plain(keys: Cells) -> bool:
    """Whether a sketch takes this column as it is."""
    return (
        isinstance(keys, list)
        or keys.type in _TEXT
        or (pa.types.is_integer(keys.type) and not keys.null_count)
    )


def _has_gaps(column: pa.Array) -> bool:
    return bool(
        column.null_count or (pa.types.is_floating(column.type) and pc.any(pc.is_nan(column)).as_py())
    )


def _filled(column: pa.Array, fill: str) -> pa.Array:
    return pc.if_else(column.is_null(nan_is_null=True), fill, column.cast(pa.large_string()))
