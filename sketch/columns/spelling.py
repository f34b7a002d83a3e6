"""The one way in which a key that is not text is written as text, whichever way it comes in."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from xxhash import xxh3_128_hexdigest

from sketch.columns.convert import decoded
from sketch.errors import InputError, quoted
from sketch.jit.kernel import Mask
from sketch.scalars import MAX_KEY_BYTES

NEEDS_QUOTES = '[,"\r\n]'
INEXACT = "the key is a float that is not whole, or is too large to have kept every digit"

_TEXT = pa.large_string()
_BINARY = (
    pa.types.is_binary,
    pa.types.is_large_binary,
    pa.types.is_binary_view,
    pa.types.is_fixed_size_binary,
)
_UUID_HYPHENS = [8, 12, 16, 20]
_ELLIPSIS = "…"
_KEPT_BYTES = MAX_KEY_BYTES - len(_ELLIPSIS.encode()) - 32


def spelled(column: pa.Array) -> pa.Array:
    """A file's column as text. A null or a NaN is null, and so is a struct that holds one.

    Raises `InputError` for a type that has no spelling, and for the floats that `inexact` finds.
    """
    kind = (column := decoded(column)).type
    if isinstance(kind, pa.UuidType):
        return _uuids(column.storage)
    if isinstance(kind, pa.BaseExtensionType):
        return spelled(column.storage.cast(pa.bool_()) if isinstance(kind, pa.Bool8Type) else column.storage)
    if pa.types.is_struct(kind) and kind.num_fields:
        return joined([*map(spelled, column.flatten())])
    if pa.types.is_floating(kind):
        return _whole_floats(column)
    if any(is_kind(kind) for is_kind in _BINARY):
        return column.cast(pa.large_binary()).view(_TEXT)
    try:
        return column.cast(_TEXT)
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
        raise InputError(f"a key cannot be of the type {quoted(str(kind))}; make it text") from None


def inexact(column: pa.Array) -> Mask:
    """The rows with a float that is not surely one integer: a fraction, or one that may have lost digits."""
    kind = (column := decoded(column)).type
    if pa.types.is_struct(kind) and kind.num_fields:
        return np.asarray(np.logical_or.reduce([*map(inexact, column.flatten())]))
    if not pa.types.is_floating(kind):
        return np.zeros(len(column), np.bool_)
    floats = column.to_numpy(zero_copy_only=False)
    return np.asarray(
        (np.abs(floats) >= 2 ** (np.finfo(floats.dtype).nmant + 1)) | (np.floor(floats) < floats)
    )


def _whole_floats(column: pa.Array) -> pa.Array:
    if (wrong := inexact(column)).any():
        raise InputError(f"{INEXACT}; store the keys as text or integers", int(wrong.argmax()))
    floats = column.cast(pa.float64())
    return pc.if_else(pc.is_nan(floats), None, floats).cast(pa.int64()).cast(_TEXT)


def _uuids(storage: pa.Array) -> pa.Array:
    if not (size := len(storage)):
        return pa.array([], _TEXT)
    raw = memoryview(storage.buffers()[1])[16 * storage.offset : 16 * (storage.offset + size)]
    digits = np.frombuffer(raw.hex().encode(), np.uint8).reshape(size, 32)
    text = np.insert(digits, _UUID_HYPHENS, ord("-"), axis=1)
    buffers = [None, pa.py_buffer(text.shape[1] * np.arange(size + 1)), pa.py_buffer(text.tobytes())]
    return pc.if_else(storage.is_valid(), pa.Array.from_buffers(_TEXT, size, buffers), None)


def joined(columns: list[pa.Array]) -> pa.Array:
    """Several columns of text as one key, written as a row of CSV. One column is itself."""
    if len(columns) == 1:
        return columns[0]
    comma, quote, nothing = (pa.scalar(text, _TEXT) for text in (",", '"', ""))
    cells = []
    for column in columns:
        if pc.any(special := pc.match_substring_regex(column, NEEDS_QUOTES)).as_py():
            enclosed = pc.binary_join_element_wise(
                quote, pc.replace_substring(column, '"', '""'), quote, nothing
            )
            column = pc.if_else(special, enclosed, column)
        cells.append(column)
    return pc.binary_join_element_wise(*cells, comma)


def shortened(keys: pa.Array, long: Mask) -> pa.Array:
    """Each long key as its start and a hash of the whole, so that keys stay apart and deletes cancel."""
    whole = keys.filter(long).cast(pa.large_binary()).to_pylist()
    short = [key[:_KEPT_BYTES].decode(errors="ignore") + _ELLIPSIS + xxh3_128_hexdigest(key) for key in whole]
    return pc.replace_with_mask(keys, pa.array(long), pa.array(short, keys.type))
