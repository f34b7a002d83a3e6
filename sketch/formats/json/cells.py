"""Columns of JSON literals as text. No number passes through a float."""

from collections.abc import Callable
from decimal import Decimal, InvalidOperation

import msgspec
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sketch.formats.masks import as_mask, matching
from sketch.jit.kernel import Mask
from sketch.scalars import MAX_KEY_BYTES

STRING, NUMBER, NESTED, NULL = b'"', b"-0123456789", b"{[", b"n"
"""The bytes with which each kind of literal starts."""


def are(literals: pa.Array, kinds: bytes) -> Mask:
    """Which literals are of one of these kinds. An absent one never is."""
    present: Mask = np.asarray(literals.is_valid())
    if present.any():
        _, offsets, data = literals.buffers()
        starts = np.frombuffer(offsets, np.int64, len(literals), 8 * literals.offset)
        wanted = np.zeros(256, np.bool_)
        wanted[[*kinds]] = True
        present = present & wanted[np.frombuffer(data, np.uint8).take(starts, mode="clip")]
    return present


def text_of(literals: pa.Array) -> pa.Array:
    """Strings as what they say, null as null, and others as they are written. Stray bytes are kept."""
    text = literals
    if (strings := are(literals, STRING)).any():
        escaped = as_mask(pc.match_substring(literals, "\\"))
        text = pc.if_else(strings & ~escaped, pc.binary_slice(literals, 1, -1), literals)
        text = _respelled(text, strings & escaped, _unescaped)
    return pc.if_else(are(literals, NULL), None, text).view(pa.large_string())


def key_text_of(literals: pa.Array) -> pa.Array:
    """The same with one spelling for each number, so that 7, 7.0 and 0.7e1 are one key."""
    if (numbers := are(literals, NUMBER)).any():
        others = matching(literals, "[.eE]|^-0")
        literals = _respelled(literals, numbers & others, _shortest)
    return text_of(literals)


def _respelled(column: pa.Array, which: Mask, spell: Callable[[bytes], bytes]) -> pa.Array:
    if not which.any():
        return column
    coded = column.filter(which).dictionary_encode()
    spellings = pa.array(map(spell, coded.dictionary.to_pylist()), column.type)
    return pc.replace_with_mask(column, pa.array(which), spellings.take(coded.indices))


def _unescaped(string: bytes) -> bytes:
    try:
        return msgspec.json.decode(string, type=str).encode()
    except (UnicodeDecodeError, msgspec.DecodeError):  # It holds a stray byte, and is refused for that.
        return string


def _shortest(number: bytes) -> bytes:
    try:
        sign, digits, exponent = Decimal(number.decode()).as_tuple()
        if not (kept := len(bytes(digits).rstrip(b"\0"))):
            return b"0"
        exact = Decimal((sign, digits[:kept], power := int(exponent) + len(digits) - kept))
    except (InvalidOperation, ValueError):  # The exponent has more than 18 digits.
        return number
    return format(exact, "f" if 0 <= power < MAX_KEY_BYTES else "g").encode()
