"""Whatever a caller passes as a column, brought to one of two forms: a list or a flat Arrow array."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sketch.errors import InputError, quoted

Column: TypeAlias = Iterable[Any]
"""A list or other iterable, a NumPy or Arrow array, or a pandas or Polars series."""

MISSING_TYPES = ("NoneType", "NAType", "NaTType", "MaskedConstant")  # By name, as pandas is optional.

_WIDER = {
    pa.string().id: pa.large_string(),
    pa.string_view().id: pa.large_string(),
    pa.binary().id: pa.large_binary(),
    pa.binary_view().id: pa.large_binary(),
}
_INT64 = range(-(2**62), 2**62)  # With room for a step.


def as_column(column: Column, noun: str) -> list[Any] | pa.Array:
    """Typed columns become Arrow arrays with no nulls, and the rest lists. `noun` names an element."""
    if isinstance(column, list):
        return column
    if isinstance(column, pa.Array | pa.ChunkedArray):
        return _flatten(column, noun)
    if isinstance(column, str | bytes | bytearray | Mapping) or not isinstance(column, Iterable):
        raise InputError(f"{noun}s must be a list or a column, not {quoted(column)}")
    if is_table(column):
        raise InputError(f"{noun}s must be one column, not a table or an array of another shape")
    if isinstance(column, range) and all(it in _INT64 for it in (column.start, column.stop, column.step)):
        return pa.array(column.start + column.step * np.arange(len(column), dtype=np.int64))
    dtype = getattr(column, "dtype", None)
    if isinstance(dtype, np.dtype):
        if dtype.kind in "biuf" and dtype.isnative and dtype.itemsize <= 8:
            return _flatten(pa.array(column, from_pandas=False), noun)
        return list(column)
    if pa.types.is_struct(getattr(dtype, "pyarrow_dtype", pa.null())):  # pandas would give dictionaries.
        return _flatten(pa.array(column), noun)
    # Polars would give Arrow the addresses of Python objects.
    if hasattr(column, "__arrow_c_stream__") and str(dtype) != "Object":
        try:
            return _flatten(pa.chunked_array(column), noun)
        except pa.ArrowException:  # Mixed types: the list's rows are judged one by one.
            pass
    return list(column)


def is_table(column: object) -> bool:
    return getattr(column, "ndim", 1) != 1 or (
        hasattr(column, "__arrow_c_stream__") and hasattr(type(column), "schema")
    )


def missing(noun: str, row: int | None = None) -> InputError:
    remedy = "drop such rows or fill them in, as dropna and fillna do in pandas"
    return InputError(f"the {noun} is missing (null, None, NaN, NaT or NA); {remedy}", row)


def decoded(array: pa.Array) -> pa.Array:
    """With each row holding its own value, in place of a code or a run."""
    if pa.types.is_dictionary(array.type):
        return widened(array.dictionary).take(array.indices)
    return pc.run_end_decode(array) if pa.types.is_run_end_encoded(array.type) else array


def widened(array: pa.Array) -> pa.Array:
    """Text with 64-bit offsets. The usual ones end at 2 GiB, and Arrow cannot take from views."""
    return array.cast(_WIDER[array.type.id]) if array.type.id in _WIDER else array


def _flatten(array: pa.Array | pa.ChunkedArray, noun: str) -> pa.Array:
    if pa.types.is_struct(array.type) and array.type.num_fields:
        return pa.StructArray.from_arrays([_flatten(it, noun) for it in array.flatten()], array.type.names)
    if isinstance(array, pa.ChunkedArray):
        chunks = [*map(decoded, array.chunks)] or [pa.nulls(0, array.type)]
        array = chunks[0] if len(chunks) == 1 else pa.concat_arrays([*map(widened, chunks)])
    if (array := decoded(array)).null_count:
        raise missing(noun, array.is_null().index(True).as_py())
    return array
