"""The chosen columns of record batches, be they nested or named by a file's path."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.compute as pc

from sketch.columns.convert import decoded, widened
from sketch.errors import FileError, SketchError, quoted
from sketch.formats.choice import Heading, choose, matches, note_choice, note_unread, pick
from sketch.formats.source import Columns, Source

_VIEWS = (pa.string_view(), pa.binary_view())
_TEXTS = (pa.string(), pa.large_string(), pa.binary(), pa.large_binary(), *_VIEWS)
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"


class _Field(NamedTuple):
    path: tuple[str, ...]
    type: pa.DataType
    occurrence: int = 0
    """How many columns of the same name stand before it."""

    @property
    def name(self) -> str:
        return ".".join(self.path)

    def descendants(self) -> Iterator["_Field"]:
        for child in self.type if pa.types.is_struct(self.type) else ():
            yield (field := _Field((*self.path, child.name), child.type, self.occurrence))
            yield from field.descendants()


class Fields:
    def __init__(self, source: Source, schema: pa.Schema) -> None:
        self._source, fields = source, _columns_of(schema)
        self._partition = {
            _Field((name,), pa.large_string()): text
            for name, text in _partition(source.report.member).items()
            if not matches(schema.names, [name])
        }
        fields += self._partition
        for name in dict.fromkeys(source.options.all_columns):
            if "." in name and not matches([field.name for field in fields], [name]):
                nested = [child for field in fields for child in field.descendants()]
                fields += [nested[at] for at in matches([field.name for field in nested], [name])]
        choice = choose([*map(_heading, fields)], source.options, None)
        self._choice = {role: [fields[at] for at in places] for role, places in choice.items()}
        note_choice(source, self._choice, lambda field: field.name)
        note_unread(source, (field.name for field in fields))
        self._chosen = {field: role for role, chosen in self._choice.items() for field in chosen}
        for field, role in self._chosen.items():
            self._check_type(field, role)

    @property
    def stored(self) -> list[str]:
        """The dotted names of those that the file itself holds."""
        return [field.name for field in self._chosen if field not in self._partition]

    def read(self, batches: Iterable[Any]) -> Iterator[Columns]:
        for batch in batches:
            self._source.guard.check_size(batch.num_rows, 0)
            cells = {field: self._cells(batch, field) for field in self._chosen}
            yield Columns(pick(self._choice, cells.__getitem__), typed=True)

    def _check_type(self, field: _Field, role: str) -> None:
        if _is_flat(field.type):
            return
        if inner := [child.name for child in field.descendants() if _is_flat(child.type)]:
            remedy = f"choose one, as in {self._source.options.spell(role, inner[0])}"
            raise FileError(
                f"the column {quoted(field.name)} has nested fields; {remedy}", option=role, choices=inner
            )
        cause = f"the column {quoted(field.name)} is of the type {quoted(str(field.type))}"
        raise FileError(f"{cause}; make it text or numbers")

    def _cells(self, batch: Any, field: _Field) -> pa.Array:
        """Checked first, as Arrow trusts offsets, and measured, as short codes may stand for long text."""
        if field in self._partition:
            self._source.spend(batch.num_rows * len(self._partition[field] or ""))
            return pa.repeat(pa.scalar(self._partition[field], field.type), batch.num_rows)
        column = batch.column(batch.schema.get_all_field_indices(field.path[0])[field.occurrence])
        column.validate(full=True)
        for name in field.path[1:]:
            column = pc.struct_field(column, [name])
        parts = column.chunks if isinstance(column, pa.ChunkedArray) else [column]
        if isinstance(column.type, pa.BaseExtensionType) and not _has_width(column.type.storage_type):
            parts = [part.storage for part in parts]
        self._source.spend(sum(map(_spelled_size, parts)))
        if len(parts) == 1 and parts[0].type in (pa.string(), pa.binary()):
            return parts[0]
        flat = [widened(decoded(part)) for part in parts] or [pa.array([], pa.large_string())]
        return flat[0] if len(flat) == 1 else pa.concat_arrays(flat)


@contextmanager
def translating(name: str) -> Iterator[None]:
    try:
        yield
    except SketchError:
        raise
    except (pa.ArrowException, OSError, ValueError, LookupError, OverflowError, MemoryError) as error:
        raise invalid(name, str(error)) from None


def invalid(name: str, fault: str) -> FileError:
    cause = fault[:150] if fault.isprintable() else quoted(fault[:100])
    return FileError(f"this is not valid {name} ({cause}); check that it is whole")


def _columns_of(schema: pa.Schema) -> list[_Field]:
    seen: dict[str, int] = {}
    fields = []
    for field in schema:
        seen[field.name] = seen.get(field.name, -1) + 1
        fields.append(_Field((field.name,), field.type, seen[field.name]))
    return fields


def _partition(path: str) -> dict[str, str | None]:
    """Hive's columns, which are directories such as `day=2024-01-02`."""
    pairs = (part.split("=", 1) for part in path.split("/")[:-1] if "=" in part)
    return {unquote(name): None if text == _NULL_PARTITION else unquote(text) for name, text in pairs}


def _heading(field: _Field) -> Heading:
    """The row numbers that pandas adds get no name, so that they are never taken for the values."""
    kind = field.type
    numeric = bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind))
    return Heading("" if numeric and field.name.startswith("__index_level_") else field.name, numeric)


def _is_flat(kind: pa.DataType) -> bool:
    if isinstance(kind, pa.BaseExtensionType):
        return _is_flat(kind.storage_type)
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    return _is_text(kind) or _has_width(kind)


def _is_text(kind: pa.DataType) -> bool:
    return kind in _TEXTS


def _has_width(kind: pa.DataType) -> bool:
    tests = (pa.types.is_primitive, pa.types.is_decimal, pa.types.is_fixed_size_binary)
    return any(test(kind) for test in tests)


def _spelled_size(part: pa.Array) -> int:
    """The bytes that a column's text gains once every row has its own."""
    if not pa.types.is_dictionary(part.type):
        return _total(_lengths(part)) if part.type in _VIEWS else 0
    names = part.dictionary
    if pa.types.is_fixed_size_binary(names.type):
        return int(names.type.byte_width * len(part))
    return _spelled_size(names) + _total(_lengths(names).take(part.indices)) if _is_text(names.type) else 0


def _total(lengths: pa.Array) -> int:
    return int(pc.sum(lengths, min_count=0).as_py())


def _lengths(text: pa.Array) -> pa.Array:
    if text.type not in _VIEWS:
        return pc.binary_length(text)
    words = pa.Array.from_buffers(
        pa.uint32(), 4 * len(text), [None, text.buffers()[1]], offset=4 * text.offset
    )
    return pa.array(words.to_numpy()[::4])  # A view is four words, of which the first is the length.
