"""The shape of a JSON text, which may be malformed or cut short, found without decoding it."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import msgspec
import numpy as np

from sketch.jit.kernel import Bytes, Ints, inline, kernel

DEEPEST = 256
"""Measuring stops at this depth, which is well short of where the decoder gives up."""

_QUOTE, _BACKSLASH, _COMMA, _OPEN_ARRAY, _CLOSE_ARRAY, _OPEN_OBJECT, _CLOSE_OBJECT = b'"\\,[]{}'
_COLON, _NEWLINE, _SPACE = b":\n "
_MARK = (0xEF, 0xBB, 0xBF)  # The bytes of a byte-order mark.

GAP = re.compile(rb"[\0- ,:\xef\xbb\xbf]*")
"""What may stand between values."""


class Shape(NamedTuple):
    depth: int
    """How deep it nests, up to `DEEPEST`."""
    length: int
    """The most members that any array or object has."""
    row: int | None
    """If it stops inside an array in the outermost object, in which element."""


def shape_of(text: bytes | memoryview) -> Shape:
    depth, commas, row = _survey(np.frombuffer(text, np.uint8), np.zeros(DEEPEST + 1, np.int64))
    return Shape(depth, commas + 1, None if row < 0 else row)


def last_break(elements: bytes) -> tuple[int, bool]:
    """In the inside of an array: its closing bracket and True, or else its last comma, if any, and False."""
    return _last_break(np.frombuffer(elements, np.uint8))


def spans_of(text: bytes, start: int, most: int) -> list[list[int]]:
    """Where the next whole values start and stop, up to the bracket that closes what they are in."""
    spans = np.empty((most, 2), np.int64)
    count = _spans(np.frombuffer(text, np.uint8), start, spans, np.empty(DEEPEST, np.uint8))
    return spans[:count].tolist()  # type: ignore[no-any-return]


def values_of(text: bytes, at: int = 0) -> Iterator[bytes]:
    """The same as texts, with a last one that is cut short."""
    while (at := GAP.match(text, at).end()) < len(text) and text[at] not in b"]}":  # type: ignore[union-attr]
        ((start, at),) = spans_of(text, at, 1) or [[at, len(text)]]
        yield text[start:at]


def members_of(text: bytes) -> Iterator[tuple[str, bytes]]:
    """The names and values in an object, as far as it is valid. Anything else has none."""
    values = values_of(text, 1 if text.startswith(b"{") else len(text))
    for literal, value in zip(values, values, strict=False):
        if (name := name_of(literal)) is None:
            return
        yield name, value


def name_of(literal: bytes) -> str | None:
    try:
        return msgspec.json.decode(literal.decode(errors="replace"), type=str)
    except msgspec.DecodeError:
        return None


@inline
def _is_gap(byte: int) -> bool:
    return byte <= _SPACE or byte in (_COMMA, _COLON) or byte in _MARK


@inline
def _end_of_value(text: Bytes, start: int, brackets: Bytes) -> int:
    """−1 if it has no end. One that was cut short ends where the next plainly starts, and spoils no other."""
    depth, before, quoted, escaped = 0, 0, False, False
    for at in range(start, len(text)):
        byte = text[at]
        if quoted:
            quoted, escaped = _in_string(byte, escaped)
            quoted = quoted and byte != _NEWLINE
            if not quoted and depth == 0:
                return at + 1
            continue
        in_object = depth > 0 and brackets[min(depth, DEEPEST) - 1] == _OPEN_OBJECT
        opens, closes = byte in (_OPEN_ARRAY, _OPEN_OBJECT), byte in (_CLOSE_ARRAY, _CLOSE_OBJECT)
        if depth == 0 and at > start and (opens or closes or byte == _QUOTE or _is_gap(byte)):
            return at
        if (
            in_object
            and depth < DEEPEST
            and ((byte == _OPEN_OBJECT and before != _COLON) or byte == _CLOSE_ARRAY)
        ):
            return at
        if opens:
            brackets[min(depth, DEEPEST - 1)] = byte
            depth += 1
        elif closes:
            depth -= 1
            if depth <= 0:
                return at + 1
        quoted, before = byte == _QUOTE, byte if byte > _SPACE else before
    return -1


@kernel
def _spans(text: Bytes, at: int, spans: Ints, brackets: Bytes) -> int:
    for count in range(len(spans)):
        while at < len(text) and _is_gap(text[at]):
            at += 1
        if at == len(text) or (count > 0 and text[at] in (_CLOSE_ARRAY, _CLOSE_OBJECT)):
            return count
        spans[count, 0] = at
        spans[count, 1] = at = _end_of_value(text, at, brackets)
        if at < 0:
            return count
    return len(spans)


@inline
def _in_string(byte: int, escaped: bool) -> tuple[bool, bool]:
    """After this byte of a string, whether the string goes on, and whether the next byte is escaped."""
    return escaped or byte != _QUOTE, not escaped and byte == _BACKSLASH


@kernel
def _last_break(text: Bytes) -> tuple[int, bool]:
    depth, comma, quoted, escaped = 0, -1, False, False
    for at, byte in enumerate(text):
        if quoted:
            quoted, escaped = _in_string(byte, escaped)
        elif byte == _COMMA and depth == 0:
            comma = at
        elif byte == _CLOSE_ARRAY and depth == 0:
            return at, True
        else:
            quoted = byte == _QUOTE
            depth += (byte in (_OPEN_ARRAY, _OPEN_OBJECT)) - (byte in (_CLOSE_ARRAY, _CLOSE_OBJECT))
    return comma, False


@kernel
def _survey(text: Bytes, commas: Ints) -> tuple[int, int, int]:
    depth = deepest = most = 0
    quoted = escaped = in_object = in_rows = False
    for byte in text:
        if quoted:
            quoted, escaped = _in_string(byte, escaped)
        elif byte == _QUOTE:
            quoted = True
        elif byte == _COMMA:
            commas[depth] += 1
            most = max(most, commas[depth])
        elif byte in (_OPEN_ARRAY, _OPEN_OBJECT):
            depth += 1
            commas[depth], deepest = 0, max(deepest, depth)
            if depth == 1:
                in_object = byte == _OPEN_OBJECT
            elif depth == 2:
                in_rows = in_object and byte == _OPEN_ARRAY
            elif depth == DEEPEST:
                break
        elif byte in (_CLOSE_ARRAY, _CLOSE_OBJECT):
            depth = max(depth - 1, 0)
    return deepest, most, commas[2] if in_rows and depth >= 2 else -1
