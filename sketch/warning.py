"""Python warnings. Each has a fixed text, so that Python shows it only once for each line that calls us."""

import sys
import warnings
from decimal import Decimal
from types import FrameType

from sketch.scalars import MAX_DECIMALS, Number

ROUNDED = "a value was rounded to six decimals; to keep its digits, give the values in a smaller unit"
ROUNDED_TO_ZERO = "a value was rounded to 0, as counts have six decimals; give the values in a smaller unit"

_HALF_A_UNIT = Decimal(f"0.5e-{MAX_DECIMALS}")


def warn(message: str) -> None:
    """Warn at the line that called into the library."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith("sketch."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def warn_if_rounded(value: Number) -> None:
    """Warn if a finite count has more than six decimals. It is for calls that return no receipt."""
    if not isinstance(value, int):
        _, digits, exponent = (exact := Decimal(str(value))).as_tuple()
        if (excess := -int(exponent) - MAX_DECIMALS) > 0 and any(digits[-excess:]):
            warn(ROUNDED_TO_ZERO if exact.copy_abs() <= _HALF_A_UNIT else ROUNDED)
