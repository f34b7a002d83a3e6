"""Tests of Arrow's cells as NumPy masks, in which a null is false."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sketch.jit.kernel import Mask


def as_mask(flags: pa.Array) -> Mask:
    return np.asarray(flags.fill_null(False))


def matching(cells: pa.Array, pattern: str) -> Mask:
    return as_mask(pc.match_substring_regex(cells, pattern))
