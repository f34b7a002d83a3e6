"""Records as columns: which field serves each role, and what becomes of a row in which one is amiss."""

import pickle
import re
from collections.abc import Container, Iterable, Iterator
from tempfile import SpooledTemporaryFile
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sketch.columns.decimals import NUMERAL
from sketch.errors import FileError, quoted
from sketch.formats.choice import note_choice, note_unread, offer
from sketch.formats.encoding import has_stray_bytes
from sketch.formats.json.cells import NESTED, NUMBER, STRING, are, key_text_of, text_of
from sketch.formats.json.faults import fault_in
from sketch.formats.json.fields import fields_of, paths_in
from sketch.formats.json.records import Run
from sketch.formats.json.shape import members_of
from sketch.formats.masks import matching
from sketch.formats.notation import is_number
from sketch.formats.options import PARTITIONS, ROLES
from sketch.formats.report import Places, listed
from sketch.formats.source import Cells, Columns, Source
from sketch.jit.kernel import Mask

_SAMPLE, _MOST_SEEN = 100, 1000


class Rows:
    """One run's rows, of which the bad ones are reported once each and then left out."""

    def __init__(self, source: Source, places: Places) -> None:
        self._source, self._numbers, self._unit = source, np.asarray(places.numbers), places.unit
        self.good: Mask = np.ones(len(self._numbers), np.bool_)

    def first(self, which: Mask) -> int | None:
        return int(found.argmax()) if (found := which & self.good).any() else None

    def places(self, which: Mask) -> Places:
        return Places(self._numbers[which & self.good], self._unit)

    def reject(self, which: Mask, reason: str, detail: str, remedy: str, *ask: str) -> None:
        """`ask` is an option that would help, and its choices."""
        option, *choices = ask or ("bad_rows", "skip")
        self._source.bad(
            self.places(which), reason, detail, remedy=remedy, option=option, choices=(*choices,)
        )
        self.good &= ~which

    def columns(self, by_role: dict[str, list[pa.Array]]) -> Columns:
        kept: dict[str, list[Cells]] = {
            role: [it.filter(self.good) for it in columns] for role, columns in by_role.items()
        }
        numbers = self._numbers[self.good]
        return Columns(kept, numbers, True) if self._unit == "line" else Columns(kept, None, True, numbers)


class Table:
    """One file's records. A role's fields are those named for it, or else one with a usual name."""

    def __init__(self, source: Source, usual: dict[str, tuple[str, ...]] = ROLES) -> None:
        self._source, self._options = source, (options := source.options)
        if options.value in options.key:
            raise FileError(
                f"the key and the value are both read from {quoted(options.value)}; name two fields"
            )
        named = {path: role for role in ROLES for path in options.columns(role)}
        source.times_are_optional = not options.time
        self._roles = {
            role: options.columns(role)
            or tuple(
                name for name in usual[role] if name not in ([options.value] if role in PARTITIONS else named)
            )
            for role in options.roles
            if not (role == "value" and options.count)
        }
        if not self._roles["key"]:
            raise FileError(f"no field is left for the keys; name one with {options.spell('key')}")
        self.paths = [*dict.fromkeys(path for paths in self._roles.values() for path in paths)]
        self.is_strict = not (options.named or options.count)
        """Whether any other field is taken for a mistake."""
        self._required = dict.fromkeys(self._roles["key"], "key") | named
        self._found: set[str] = set()
        self._seen: dict[str, None] = {}
        self._some_lack_value = False

    def read(self, runs: Iterable[Run]) -> Iterator[Columns]:
        """Rows are held back until each named field has turned up, so a misspelt name changes no count."""
        with SpooledTemporaryFile(self._source.block or 0) as held:
            for columns in (self._of_records(run) for run in runs if run.records):
                if self._is_missing_one() and not self._source.would_wait():
                    pickle.dump(columns, held)
                    continue
                if self._seen and not (self._options.empty or self._source.skips_bad_rows):
                    # A row with no key is refused in any case.
                    others = {*self.paths} - {*self._roles["key"]}
                    self.require(self._found | others, self._seen, "no row so far")
                yield from _released(held)
                yield columns
            if self._seen:
                self.require(self._found, self._seen, "no row")
            yield from _released(held)

    def of_literals(self, literals: dict[str, pa.Array], rows: Rows) -> Columns:
        """From a column for each of `paths`."""
        self._found |= {path for path, column in literals.items() if column.null_count < len(column)}
        by_role: dict[str, list[pa.Array]] = {}
        for role, paths in self._roles.items():
            columns = [literals[path] for path in paths]
            for path, column in zip(paths, columns, strict=True):
                self._reject_nested(column, role, path, rows)
            if not (role == "key" or self._options.columns(role)):
                columns = self._either(columns, role, rows)
            if columns:
                spell = text_of if role == "time" else key_text_of
                numeric = role in ("value", "less")
                by_role[role] = [self._values(it, rows, role) if numeric else spell(it) for it in columns]
        if not self._source.has_strays and any(
            has_stray_bytes(it).any() for each in by_role.values() for it in each
        ):
            self._source.has_strays = self._source.encoding_in_doubt = True
        self._note_choice("value" in by_role)
        return rows.columns(by_role)

    def require(self, found: Container[str], seen: Iterable[str], whose: str = "no object") -> None:
        """Refuse a named field that is not among those found, and offer those that were seen."""
        for path, role in self._required.items():
            if path not in found:
                raise offer(f"{whose} has the field {quoted(path)}", [*seen], self._options, role)

    def _of_records(self, run: Run) -> Columns:
        rows = Rows(self._source, run.places)
        literals, faulty = fields_of(run.records, self.paths, only=self.is_strict)
        if self._source.block is None and run.places.unit == "line":
            valid = (record for record, bad in zip(run.records, faulty, strict=True) if not bad)
            self._source.guard.check_json(b'{"":[%s]}' % b",".join(valid))
        if faulty.any():
            self._reject_faulty(run.records, faulty, rows)
        columns = self.of_literals(literals, rows)
        note_unread(self._source, paths_in(run.records[0]))
        self._note_fields(run.records)
        return columns

    def _note_fields(self, records: list[bytes]) -> None:
        """To offer in place of a named one that never turns up."""
        if self._is_missing_one() and len(self._seen) < _MOST_SEEN:
            for record in records[:: len(records) // _SAMPLE + 1]:
                self._seen |= dict.fromkeys(paths_in(record))

    def _is_missing_one(self) -> bool:
        return not self._found.issuperset(self._required)

    def _reject_faulty(self, records: list[bytes], faulty: Mask, rows: Rows) -> None:
        broken = faulty.copy()
        if self.is_strict:
            broken[faulty] = fields_of([records[at] for at in np.flatnonzero(faulty)], ()).faulty
        if (at := rows.first(broken)) is not None:
            rows.reject(broken, "it is not a valid JSON object", fault_in(records[at]), "correct it")
        if (at := rows.first(faulty)) is not None:
            fields, spell = [*paths_in(records[at])], self._options.spell
            other = next((name for name, _ in members_of(records[at]) if name not in self.paths), "")
            naming = f"name the fields to read with {spell('key')} and {spell('value')}"
            detail = f"object contains unknown field {quoted(other)}"
            remedy = f"{naming} (it has {listed(fields, 12)})"
            rows.reject(faulty, f"it has other fields; {naming}", detail, remedy, "key", *fields)

    def _reject_nested(self, column: pa.Array, role: str, path: str, rows: Rows) -> None:
        if (at := rows.first(nested := are(column, NESTED))) is None:
            return
        literal = column[at].as_py()
        first = re.sub(rb"^\[", b'{"0":', literal)  # An array's first element is its field 0.
        inner = [
            f"{path}.{rest}" for rest in paths_in(first) if literal[:1] == b"{" or rest.split(".")[0] == "0"
        ]
        remedy = (
            f"name a field inside it, as in {self._options.spell(role, inner[0])}" if inner else "correct it"
        )
        detail = f"the {role} {quoted(path)} is an {'object' if literal[:1] == b'{' else 'array'}"
        if inner and inner[0].startswith(f"{path}.0."):
            rows_inside = self._options.spell(role, inner[0].removeprefix(f"{path}.0."))
            remedy += f", say {rows_inside} and {self._options.spell('format', 'json')} if it holds the rows"
        ask = (role, *inner) if inner else ()
        reason = f"the {role} is an object or an array; name a field inside it, after a dot"
        rows.reject(nested, reason, detail, remedy, *ask)

    def _either(self, columns: list[pa.Array], role: str, rows: Rows) -> list[pa.Array]:
        """Each row's field, under whichever usual name it has. If no row has one, there is no column."""
        used = [column for column in columns if column.null_count < len(column)]
        if len(used) > 1:
            both = f"the update has both {' and '.join(self._roles[role])}"
            twice = np.sum([np.asarray(column.is_valid()) for column in used], axis=0) > 1
            rows.reject(
                twice, both, both, f"name one with {self._options.spell(role)}", role, *self._roles[role]
            )
        return [pc.coalesce(*used)] if used else []

    def _values(self, literals: pa.Array, rows: Rows, role: str) -> pa.Array:
        text, numbers, options = text_of(literals), are(literals, NUMBER), self._options
        if (others := ~numbers & np.asarray(text.is_valid())).any():
            text = self._quoted_values(text, others & are(literals, STRING), others, rows, role)
        if options.decimal == "comma":  # JSON's own numbers have points, whatever its strings have.
            text = pc.if_else(numbers, pc.replace_substring(text, ".", ","), text)
        if (
            not literals.null_count
            or options.less is not None
            or (options.value is not None and options.empty)
        ):
            return text
        absent = np.asarray(literals.is_null())
        if options.value is None:
            self._some_lack_value = True
        else:
            skipping = f"to skip such rows, say {options.spell('empty', 'skip')}"
            reason = f"there is no {quoted(options.value)}, so the value counts as 1; {skipping}"
            self._source.report.count("filled", reason, rows.places(absent))
        return pc.if_else(absent, "1", text)

    def _quoted_values(self, text: pa.Array, strings: Mask, others: Mask, rows: Rows, role: str) -> pa.Array:
        """Exports quote their 64-bit integers, and logs all that they write."""
        options, spell, raw = self._options, self._options.spell, text.view(pa.large_binary())
        if options.value is not None or options.decimal:
            blank = matching(raw, "^-?$")
            plain = matching(raw, NUMERAL)
            others = others & ~(strings & (blank | plain | bool(options.decimal) & ~has_stray_bytes(text)))
            text = pc.if_else(blank, None, text)
        if (at := rows.first(others)) is not None:
            value = raw[at].as_py().decode(errors="replace")
            reason, remedy = "the value is not a number", f"choose another field with {spell(role)}"
            ask: tuple[str, ...] = ()
            if is_number(value):
                ask = ("decimal", "point", "comma")
                remedy = f"to read it, say {spell('decimal', 'point')} or {spell('decimal', 'comma')}"
                reason = f"the value is text; {remedy}"
            elif options.value is None:
                remedy += f", count rows with {spell('count')}"
            rows.reject(others, reason, f"the value {quoted(value)} is not a JSON number", remedy, *ask)
        return text

    def _note_choice(self, has_values: bool) -> None:
        found = {role: [it for it in paths if it in self._found] for role, paths in self._roles.items()}
        note_choice(self._source, {role: paths for role, paths in found.items() if paths}, str)
        self._some_lack_value |= not has_values
        if self._some_lack_value and found.get("value") and self._options.named and not self._options.value:
            name, spell = found["value"][0], self._options.spell
            remedy = f"to skip them, say {spell('value', name)} and {spell('empty', 'skip')}"
            self._source.report.warn(f"the rows that have no {quoted(name)} were counted as 1; {remedy}")


def _released(held: IO[bytes]) -> Iterator[Columns]:
    end = held.tell()
    held.seek(0)
    while held.tell() < end:
        yield pickle.load(held)
    held.seek(0)
