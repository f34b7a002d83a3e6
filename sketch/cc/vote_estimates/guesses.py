"""Guesses at counts, and how far the votes must differ from one to reject it."""

from typing import NamedTuple

import numpy as np

from sketch.cc.table.hot_keys import Entries
from sketch.jit.kernel import Floats, Ints
from sketch.scalars import LIMIT

STANDS_OUT = 4.5
"""In standard deviations. Noise passes it once in 150,000 keys."""


class Guesses(NamedTuple):
    """Counts in units, with the bounds that they must keep."""

    counts: Ints
    lower: Ints
    upper: Ints

    @classmethod
    def of(cls, entries: Entries) -> "Guesses":
        """The table's own."""
        lower, upper = entries.bounds
        return cls(np.clip(entries.guess, lower, upper), lower, upper)


def as_counts(estimates: Floats) -> Ints:
    counts: Ints = np.rint(np.minimum(np.maximum(estimates, -LIMIT), LIMIT)).astype(np.int64)
    return counts
