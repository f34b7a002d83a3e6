"""Columns of values: exact counts for `cc`, floats for `max`.

A count that is not plainly an integer is read from its decimal spelling, wherever it came from. So a
float means its shortest round-trip decimal, and every format gives the same units for the same number.
"""

import math
from decimal import ROUND_CEILING, Context, Decimal
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sketch.columns.convert import Column, as_column
from sketch.columns.decimals import MALFORMED, NUMERAL, TOO_LARGE, read_numerals
from sketch.columns.keys import Keys
from sketch.errors import InputError, LimitError, quoted
from sketch.jit.kernel import Floats, Ints, frozen
from sketch.scalars import LIMIT, MAX_DECIMALS, Number

_FEW = 64  # For so few, Python is quicker than setting Arrow and NumPy going.


class Numerals(NamedTuple):
    """Numbers still spelled as a file spelled them: an Arrow column of text such as -12.5 or 1e3."""

    text: pa.Array


class Units(NamedTuple):
    """Value i is units[i] × 10^−decimals. `rounded` of them were finer than the finest unit."""

    units: Ints
    decimals: int = 0
    rounded: int = 0


def as_units(column: Column | Numerals) -> Units:
    """Check a column of counts, and hold it in the coarsest unit that loses nothing."""
    if (
        type(column) is list
        and len(column) <= _FEW
        and all(type(it) is int and abs(it) < LIMIT for it in column)
    ):
        return Units(frozen(np.array(column, np.int64)))
    numbers = as_numbers(column)
    if pa.types.is_integer(numbers.type) or pa.types.is_float64(numbers.type):
        plain = numbers.to_numpy()
        # Past 2^53 a whole float and its shortest decimal may be different integers.
        whole = plain.dtype.kind != "f" or bool((plain == np.rint(plain)).all())
        bound = 2**53 if plain.dtype.kind == "f" else LIMIT
        if whole and -bound < plain.min(initial=0).item() and plain.max(initial=0).item() < bound:
            return Units(frozen(np.require(plain, np.int64, ["C", "A"])))
    text = numbers.cast(pa.large_string())
    units, decimals, rounded, fault, row = read_numerals(Keys.from_arrow(text))
    if fault == MALFORMED:
        raise _not_a_number(text[row].as_py(), row)
    if fault == TOO_LARGE:
        raise LimitError(
            f"the value {quoted(text[row].as_py())} is too large; {limit_in_words(decimals)}", row
        )
    return Units(frozen(units), decimals, rounded)


def as_floats(column: Column | Numerals) -> Floats:
    """Check a column of finite values that are not negative."""
    numbers = as_numbers(column)
    if pa.types.is_integer(numbers.type) or pa.types.is_float64(numbers.type):
        floats = np.require(numbers.to_numpy(), np.float64, ["C", "A"])
    else:
        text = numbers.cast(pa.large_string())
        if (row := pc.match_substring_regex(text, NUMERAL).index(False).as_py()) >= 0:
            raise _not_a_number(text[row].as_py(), row)
        floats = text.cast(pa.float64()).to_numpy()
    if not (floats.min(initial=0) >= 0 and floats.max(initial=0) < np.inf):
        row = int(np.argmin((floats >= 0) & (floats < np.inf)))
        if floats[row] < 0:
            cause = f"the value {floats[row]:g} is negative; only a cc sketch takes deletes"
            raise InputError(cause, row)
        raise _not_a_number(numbers[row].as_py(), row)
    return frozen(floats)


def from_units(units: int, decimals: int) -> int | Decimal:
    """A count as callers see it: an int when it is whole, and otherwise an exact Decimal."""
    while decimals and units % 10 == 0:
        units, decimals = units // 10, decimals - 1
    return Decimal(f"{units}e-{decimals}") if decimals else units


def least_units(threshold: Decimal, decimals: int) -> int:
    """The fewest units that reach a threshold, whatever the caller's decimal context. At most the limit."""
    upwards = Context(prec=32, rounding=ROUND_CEILING, traps=[])
    return min(math.ceil(upwards.scaleb(min(threshold, Decimal(LIMIT)), decimals)), LIMIT)


def limit_in_words(decimals: int) -> str:
    places = f" with {decimals} of at most {MAX_DECIMALS} decimal places in use" if decimals else ""
    limit = f"2^60 units, which is {LIMIT / 10**decimals:.3g}{places}"
    return f"counts must stay under {limit}; use a larger unit"


def _not_a_number(value: object, row: int) -> InputError:
    return InputError(f"the value {quoted(value)} is not a finite number", row)


def as_numbers(column: Column | Numerals) -> pa.Array:
    """An Arrow column of a numeric type, or of numerals."""
    if isinstance(column, Numerals):
        return column.text
    values = as_column(column, "value")
    if not isinstance(values, list):
        kind = values.type
        if pa.types.is_integer(kind) or pa.types.is_decimal(kind) or kind in (pa.float32(), pa.float64()):
            return values
        values = list(values.to_numpy()) if pa.types.is_float16(kind) else values.to_pylist()
    kinds = set(map(type, values))
    try:
        if kinds <= {int} or kinds == {float}:
            return pa.array(values, pa.float64() if float in kinds else pa.int64())
    except (OverflowError, pa.ArrowInvalid):
        pass  # Read from its spelling, the value is refused with its row.
    return pa.array([_spell(value, row) for row, value in enumerate(values)], pa.large_string())


def _spell(value: Any, row: int) -> str:
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, Number | np.integer | np.floating):
        raise _not_a_number(value, row)
    return str(Decimal(value) if isinstance(value, int) else value)
