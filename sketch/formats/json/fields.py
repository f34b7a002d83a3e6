"""The fields of JSON objects, found by their dotted paths and kept as the literals that the file has."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import islice
from operator import attrgetter
from typing import Any, NamedTuple

import msgspec
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from msgspec import Raw

from sketch.errors import InputError
from sketch.formats.json.faults import ESCAPE
from sketch.formats.json.shape import members_of
from sketch.jit.kernel import Mask

_LISTED_DEPTH, _LISTED_FIELDS = 6, 200
_ABSENT = Raw(b"")
_STRAY = b"\xff"
_TOKEN = re.compile(rb'"(?:[^"\\]|\\.)*+"?|-?Infinity|NaN', re.DOTALL)
_CONTROL = re.compile(rb"[\0-\x1f]")
_INDEX = re.compile("0|[1-9][0-9]{0,8}")
FAILURES = (msgspec.DecodeError, UnicodeDecodeError, RecursionError)


class Fields(NamedTuple):
    literals: dict[str, pa.Array]
    """For each path, a binary column with a row for each record. It is null where the field is absent."""
    faulty: Mask
    """The records that are not valid objects, and so have no fields."""


def fields_of(records: Sequence[bytes], paths: Sequence[str], *, only: bool = False) -> Fields:
    """In each record, a field with a path's very name wins. With `only`, any other field is a fault."""
    names = tuple(dict.fromkeys(name for path in paths for name in (path, *dict(_steps(path)))))
    decode, objects, faulty = _decoder(names, only), [], np.zeros(len(records), np.bool_)
    blank = decode(b"{}")
    for record in records:
        try:
            objects.append(decode(record))
        except FAILURES:
            objects.append(_second_try(decode, record) or blank)
            faulty[len(objects) - 1] = objects[-1] is blank
    own = {name: column_of([*map(attrgetter(f"f{at}"), objects)]) for at, name in enumerate(names)}
    literals = {path: own[path] for path in paths}
    for name in sorted(names, key=len, reverse=True):
        inner = {path: rest for path in paths for first, rest in _steps(path) if first == name}
        if inner and own[name].null_count < len(records):
            nested = _within(own[name], [*inner.values()])
            literals |= {path: pc.coalesce(literals[path], nested[rest]) for path, rest in inner.items()}
    return Fields(literals, faulty)


def column_of(literals: Sequence[Raw]) -> pa.Array:
    """No literal is empty, so an empty one stands for null."""
    lengths = np.fromiter(map(len, literals), np.int64, len(literals))
    buffers = (
        np.packbits(lengths > 0, bitorder="little"),
        np.append(0, lengths.cumsum()),
        b"".join(literals),
    )
    return pa.Array.from_buffers(pa.large_binary(), len(literals), [*map(pa.py_buffer, buffers)])


def paths_in(literal: bytes, depth: int = _LISTED_DEPTH) -> Iterator[str]:
    """The paths that lead to something other than an object, for a user to choose from."""
    for name, value in islice(members_of(literal), _LISTED_FIELDS):
        if value.startswith(b"{") and depth:
            yield from (f"{name}.{rest}" for rest in paths_in(value, depth - 1))
        else:
            yield name


def mended(record: bytes) -> bytes:
    """Loggers write things that JSON forbids. They spoil only the field that holds them."""
    return _TOKEN.sub(_as_valid_json, record)


def _steps(path: str) -> list[tuple[str, str]]:
    """Each way to read a path as a field's name and a path inside that field."""
    return [(path[:at], path[at + 1 :]) for at, letter in enumerate(path) if letter == "."]


def _within(parents: pa.Array, paths: list[str]) -> dict[str, pa.Array]:
    literals = parents.fill_null(b"{}").to_pylist()
    if any(_INDEX.fullmatch(path.partition(".")[0]) for path in paths):
        literals = [*map(_numbered, literals)]
    return fields_of([it if it.startswith(b"{") else b"{}" for it in literals], paths).literals


def _numbered(literal: bytes) -> bytes:
    """An array as an object whose fields are named 0, 1 and so on."""
    if not literal.startswith(b"["):
        return literal
    return msgspec.json.encode(dict(enumerate(msgspec.json.decode(literal, type=list[Raw]))))


@lru_cache(maxsize=64)
def _decoder(names: tuple[str, ...], only: bool) -> Callable[[bytes], Any]:
    rename = {f"f{at}": name for at, name in enumerate(names)}
    try:
        fields = [(attribute, Raw, _ABSENT) for attribute in rename]
        record = msgspec.defstruct("Record", fields, rename=rename, forbid_unknown_fields=only, gc=False)
    except ValueError:
        cause = "a field whose name has a quote, a backslash or a control character cannot be read; rename it"
        raise InputError(cause) from None
    return msgspec.json.Decoder(record).decode


def _second_try(decode: Callable[[bytes], Any], record: bytes) -> Any:
    with suppress(*FAILURES):
        return decode(mended(record))
    return None


def _as_valid_json(token: re.Match[bytes]) -> bytes:
    if not token[0].startswith(b'"'):
        return b"null" if token[0] == b"NaN" else b'"%s"' % token[0]
    text = ESCAPE.sub(lambda escape: _STRAY if escape["lone"] else escape[0], token[0])
    return _CONTROL.sub(lambda byte: b"\\t" if byte[0] == b"\t" else _STRAY, text)
