"""Negating and subtracting columns of values exactly.

Text that is no numeral passes through unchanged, so that the sketch refuses it and quotes it as written.
"""

import re
from decimal import Context

import pyarrow as pa
import pyarrow.compute as pc

from sketch.columns.decimals import NUMERAL
from sketch.errors import FileError, quoted
from sketch.formats.masks import matching
from sketch.jit.kernel import Mask

_TEXT = pa.large_string()
_SHORT, _HOLDS_SHORT = r"^-?[0-9]{1,20}(\.[0-9]{1,6})?$", pa.decimal128(26, 6)
_EXACT = Context(prec=100, traps=[])


def negated(values: pa.Array, which: Mask) -> pa.Array:
    """The values, with the opposite sign in the rows of `which`."""
    if not which.any():
        return values
    if values.type in (pa.int64(), pa.float64()):
        return pc.if_else(which, pc.negate(values), values)
    text = _as_text(values)
    which = which & matching(text, NUMERAL)
    bare = pc.ascii_ltrim(chosen := text.filter(which), "+-")
    flipped = pc.if_else(pc.starts_with(chosen, "-"), bare, pc.binary_replace_slice(bare, 0, 0, "-"))
    return pc.replace_with_mask(text, pa.array(which), flipped)


def difference(values: pa.Array, less: pa.Array) -> pa.Array:
    """`values` − `less` as numerals, for two columns with no nulls."""
    pair = _as_text(values), _as_text(less)
    if all(pc.all(pc.match_substring_regex(it, _SHORT), min_count=0).as_py() for it in pair):
        padded = pc.subtract(*(it.cast(_HOLDS_SHORT) for it in pair)).cast(_TEXT)
        return pc.ascii_rtrim(pc.ascii_rtrim(padded, "0"), ".")
    return pa.array(map(_subtracted, *(it.to_pylist() for it in pair)), _TEXT)


def zero_filled(values: pa.Array) -> pa.Array:
    """With 0 for each cell that is empty, or holds the dash that a ledger writes for nothing."""
    text = _as_text(values)
    blank = pc.or_kleene(values.is_null(nan_is_null=True), pc.match_substring_regex(text, r"^\s*-?\s*$"))
    if pa.types.is_floating(values.type):
        return pc.if_else(blank, pa.scalar(0, values.type), values)
    return pc.if_else(blank, "0", text)


def _subtracted(value: str, less: str) -> str:
    for text in value, less:
        if not re.fullmatch(NUMERAL, text):
            return text
    return str(_EXACT.subtract(_EXACT.create_decimal(value), _EXACT.create_decimal(less)))


def _as_text(values: pa.Array) -> pa.Array:
    kinds = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_null)
    if values.type not in (pa.string(), _TEXT) and not any(is_kind(values.type) for is_kind in kinds):
        raise FileError(f"the values are of the type {quoted(str(values.type))}; choose a column of numbers")
    return values.cast(_TEXT)
