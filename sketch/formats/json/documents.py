"""The API's own JSON: rows, as {"updates": [{"key": "a", "value": 5}]}, or columns, as {"keys": …}.

Integers are the common case and are decoded as such. If a value is anything else, the values are read
again as their literal text, so that no number passes through a float.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import chain
from operator import attrgetter
from typing import Any

import msgspec
import pyarrow as pa
import pyarrow.compute as pc
from msgspec import Raw

from sketch.errors import FileError, InputError, quoted
from sketch.formats.encoding import LONGEST_LINE
from sketch.formats.json.faults import decode, mistyped
from sketch.formats.json.shape import last_break, members_of
from sketch.formats.options import Options
from sketch.formats.source import Cells, Columns, Source
from sketch.formats.updates import Updates
from sketch.scalars import Key

IN_COLUMNS = {"key": ("keys",), "value": ("values", "deltas"), "time": ("times",), "group": ("groups",)}

_ROWS = "updates"
_ROWS_START = re.compile(rb'\s*\{\s*"updates"\s*:\s*\[')
_SHAPES = 'send {"updates": [{"key": "a", "value": 5}]} or {"keys": ["a"], "values": [5]}'
_ARRAY_RULE = 'write an array of objects such as {"key": "a", "value": 5}'
_KEY_RULE = "a key is text or an integer"
_TWICE = "the body has the same field twice; join the two arrays, or send two requests"
_VALUE_NAMES = ("value", "delta")
_PARTITION_TYPES = {"time": str | int | float | None, "group": Key | None}
_PARTITION_RULES = {"time": "a time is text or a Unix number", "group": "a group is text or an integer"}


def read_document(source: Source, parts: Iterator[bytes]) -> Iterator[Columns]:
    """A large file of rows is read in runs. A missing value is 1."""
    head, source.times_are_optional = next(parts), True
    if source.block and len(head) > source.block // 4 and (start := _ROWS_START.match(head)):
        yield from _read_in_runs(chain([head[start.end() :]], parts), source.options)
    else:
        source.guard.check_json(body := b"".join([head, *parts]))
        yield _read_whole(body, source.options)


def check_columns(body: bytes, wanted: Sequence[str], options: Options, strict: bool) -> None:
    """The rules that hold for an object of columns whatever the options."""
    names = [name for name, _ in members_of(body.strip())]
    if any(names.count(name) > 1 for name in wanted):
        raise InputError(_TWICE)
    if strict:
        _refuse_others(names, wanted, options)


def _read_whole(body: bytes, options: Options) -> Columns:
    document = decode(body, dict[str, Raw], _SHAPES)
    _refuse_repeats(body, document)
    if _ROWS in document:
        _refuse_others(document, [_ROWS], options)
        return _read_rows(document[_ROWS], options)
    return _read_columns(document, options)


def _read_in_runs(parts: Iterator[bytes], options: Options) -> Iterator[Columns]:
    text, rows = b"", 0
    for part in parts:
        at, is_last = last_break(text := text + part)
        if at < 0:
            if len(text) > LONGEST_LINE:
                break
            continue
        with Updates([], rows=range(rows, 2**62)).locating():
            columns = _read_rows(decode(b'{"":[%s]}' % text[:at], dict[str, Raw], _ARRAY_RULE)[""], options)
        yield columns
        text, rows = text[at + 1 :], rows + len(columns.by_role["key"][0])
        if is_last:
            if (text + next(parts, b"")).strip() != b"}" or any(part.strip() for part in parts):
                raise FileError("the JSON does not end where its array of updates does; remove what follows")
            return
    raise FileError("the JSON ends too soon; check that the file is whole", rows)


@cache
def _row_type(number: type, partitions: tuple[str, ...]) -> Any:
    """None marks an absent value: null is not a `number`."""
    optional = [
        *((name, number) for name in _VALUE_NAMES),
        *((it, _PARTITION_TYPES[it]) for it in partitions),
    ]
    fields = [("key", Key), *((name, kind, None) for name, kind in optional)]
    return msgspec.defstruct("Row", fields, forbid_unknown_fields=True, gc=False)  # type: ignore[arg-type]


def _columns(keys: Cells, values: Cells | None, partitions: dict[str, list[Any]]) -> Columns:
    by_role = {"key": [keys]} | ({} if values is None else {"value": [values]})
    for role, cells in partitions.items():
        for noun, other in (role, cells), ("value", keys if values is None else values):
            if len(other) != len(keys):
                raise InputError(f"there are {len(keys)} keys and {len(other)} {noun}s; give one for each")
        if cells.count(None) < len(cells):
            by_role[role] = [_as_column(cells)]
    return Columns(by_role, typed=True)


def _as_column(cells: list[Any]) -> pa.Array:
    if int in (kinds := set(map(type, cells))) and kinds <= {int, type(None)}:
        with suppress(OverflowError):
            return pa.array(cells, pa.int64())
    if not kinds <= {str, type(None)}:
        cells = [None if cell is None else str(cell) for cell in cells]
    return pa.array(cells, pa.large_string())


def _name_them(options: Options) -> str:
    *others, last = map(options.spell, options.roles)
    return f"remove it, or name the fields to read with {', '.join(others)} and {last}"


def _read_columns(document: dict[str, Raw], options: Options) -> Columns:
    if "keys" not in document:
        raise InputError(f"the body has neither {_ROWS!r} nor 'keys'; {_SHAPES}")
    _refuse_others(document, [name for role in options.roles for name in IN_COLUMNS[role]], options)
    keys = _decode_list(document["keys"], Key, "keys", _KEY_RULE, options)
    partitions = {
        role: _decode_list(document[name], _PARTITION_TYPES[role], name, _PARTITION_RULES[role], options)
        for role in options.partitions
        for name in IN_COLUMNS[role]
        if name in document
    }
    given = [name for name in IN_COLUMNS["value"] if name in document]
    if not given:
        return _columns(keys, None, partitions)
    if len(given) > 1:
        raise InputError(f"the body has both {given[0]!r} and {given[1]!r}; send one of them")
    try:
        values: Cells = msgspec.json.decode(document[given[0]], type=list[int])
    except msgspec.ValidationError:
        values = _numerals(_decode_list(document[given[0]], Raw, given[0], "send numbers", options))
    return _columns(keys, values, partitions)


def _read_rows(array: Raw, options: Options) -> Columns:
    """An array of objects, which must be well formed."""
    try:
        rows = msgspec.json.decode(array, type=list[_row_type(int, options.partitions)])  # type: ignore[misc]
        values: Cells | None = _values_of(rows, 1)
    except msgspec.ValidationError:
        rule = "an update is an object with 'key', which is text or an integer"
        rule += "".join(f", and {_PARTITION_RULES[role]}" for role in options.partitions)
        rule += f"; name another field with {options.spell('key')}"
        rows = _decode_list(array, _row_type(Raw, options.partitions), _ROWS, rule, options)
        literals = _values_of(rows, Raw(b"1"))
        values = None if literals is None else _numerals(literals)
    partitions = {role: [*map(attrgetter(role), rows)] for role in options.partitions}
    return _columns([*map(attrgetter("key"), rows)], values, partitions)


def _refuse_repeats(body: bytes, document: dict[str, Raw]) -> None:
    """The decoder keeps only the last of two fields with one name. The other leaves a colon unexplained."""
    if len(body) - sum(len(f'"{name}":,') + len(value) for name, value in document.items()) < len('"":0,'):
        return  # There is no room for another field.
    explained = sum(name.count(":") + 1 + bytes(value).count(b":") for name, value in document.items())
    if body.count(b":") > explained:
        raise InputError(_TWICE)


def _refuse_others(document: Iterable[str], known: Sequence[str], options: Options) -> None:
    others = [name for name in document if name not in known]
    if others:
        raise InputError(
            f"the field {quoted(others[0])} does not belong beside {known[0]!r}; {_name_them(options)}"
        )


def _values_of(rows: list[Any], one: int | Raw) -> list[Any] | None:
    """Each row's value, under whichever name it has. None if no row has one."""
    columns = (list(map(attrgetter(name), rows)) for name in _VALUE_NAMES)
    used = [column for column in columns if column.count(None) < len(rows)]
    if not used:
        return None
    values = used[0]
    for column in used[1:]:
        for row, value in enumerate(column):
            if value is not None:
                if values[row] is not None:
                    raise InputError(f"the update has both {' and '.join(_VALUE_NAMES)}; send one", row)
                values[row] = value
    return [one if value is None else value for value in values]


def _decode_list(array: Raw, element: Any, name: str, rule: str, options: Options) -> list[Any]:
    try:
        return msgspec.json.decode(array, type=list[element])
    except msgspec.ValidationError as error:
        fault = mistyped(error)
        if fault.row is None:
            raise InputError(f"{quoted(name)} is not an array; {_SHAPES}") from None
        remedy = _name_them(options) if "unknown field" in fault.cause else rule
        raise InputError(f"{fault.cause}; {remedy}", fault.row) from None


def _numerals(literals: list[Raw]) -> pa.Array:
    text = pa.array(list(map(bytes, literals)), pa.large_string())
    # The document is well formed, so whatever starts like a number is one.
    if (row := pc.match_substring_regex(text, "^[-0-9]").index(False).as_py()) >= 0:
        cause = f"the value {quoted(text[row].as_py())} is not a number; send one, without quotes"
        raise InputError(cause, row)
    return text
