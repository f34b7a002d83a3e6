"""The readers of JSON files and bodies."""

import re
from collections.abc import Iterator
from itertools import chain

import msgspec
import numpy as np
import pyarrow as pa
from msgspec import Raw

from sketch.errors import FileError, quoted
from sketch.formats.choice import note_unread
from sketch.formats.encoding import blocks
from sketch.formats.json.documents import IN_COLUMNS, check_columns, read_document
from sketch.formats.json.faults import fault_in
from sketch.formats.json.fields import column_of, fields_of, paths_in
from sketch.formats.json.layout import is_pretty, layout_of
from sketch.formats.json.records import Walk, lines_of
from sketch.formats.json.shape import spans_of
from sketch.formats.json.table import Rows, Table
from sketch.formats.options import Options
from sketch.formats.report import Places
from sketch.formats.source import Columns, Source

_HEAD_BYTES = 2**16
_ARRAY = re.compile(rb"\s*\[")
_DOCUMENT = re.compile(rb'\s*\{\s*"(updates|keys|values|deltas)"\s*:\s*\[')


def read_ndjson(source: Source) -> Iterator[Columns]:
    """Each outermost object is a record."""
    head, parts = opened(source)
    if is_pretty(head):
        source.guard.check_json(head)
        return Table(source).read(Walk(source, parts, None))
    return Table(source).read(lines_of(source, parts))


def read_json(source: Source) -> Iterator[Columns]:
    """With no options, the API's own document is held to its rules, and so is any object sent as a body."""
    head, parts = opened(source)
    is_plain = source.options._replace(format=None, encoding=None, partitions=(), as_flags=False) == Options()
    if is_plain and (_DOCUMENT.match(head) if source.block else not _ARRAY.match(head)):
        return read_document(source, parts)
    layout = layout_of(head, source)
    if layout.kind == "lines":
        source.detected["format"] = "ndjson"
        return Table(source).read(lines_of(source, parts))
    if is_plain and (layout.kind == "columns" or layout.wrapper == "updates"):
        return read_document(source, parts)
    source.guard.check_json(head)
    if layout.kind == "columns":
        return _read_columns(source, b"".join(parts))
    if layout.wrapper not in (None, "updates"):
        source.detected["records"] = layout.wrapper
    return Table(source).read(Walk(source, parts, layout.wrapper))


def opened(source: Source) -> tuple[bytes, Iterator[bytes]]:
    """Enough of the text to judge it by, which is all of a body, and the text from its start."""
    parts, head = blocks(source), b""
    for part in parts:
        head += part
        if len(head) >= _HEAD_BYTES or (source.would_wait() and (_ARRAY.match(head) or spans_of(head, 0, 1))):
            break
    return head, chain([head], parts)


def _read_columns(source: Source, document: bytes) -> Iterator[Columns]:
    """They are read whole, as the first value comes after the last key."""
    table = Table(source, IN_COLUMNS)
    literals, faulty = fields_of([document], table.paths)
    if faulty[0]:
        raise FileError(f"{fault_in(document)}; correct it")
    check_columns(document, table.paths, source.options, table.is_strict)
    columns = {path: _elements(path, it[0].as_py()) for path, it in literals.items() if not it.null_count}
    table.require(columns, paths_in(document))
    (first, size), *others = ((path, len(column)) for path, column in columns.items())
    for path, other in others:
        if other != size:
            sizes = f"{quoted(first)} has {size:,} elements and {quoted(path)} has {other:,}"
            raise FileError(f"{sizes}; make them equally long")
    absent = dict.fromkeys(table.paths, pa.nulls(size, pa.large_binary()))
    found = table.of_literals(absent | columns, Rows(source, Places(np.arange(size), "row")))
    note_unread(source, paths_in(document))
    yield found


def _elements(path: str, array: bytes) -> pa.Array:
    if not array.startswith(b"["):
        raise FileError(
            f"{quoted(path)} is not an array, as the keys are; make it one, or name another field"
        )
    return column_of(msgspec.json.decode(array, type=list[Raw]))
