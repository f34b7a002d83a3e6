"""What a `cc` sketch can prove about counts.

The watermarks hold for any vector. If no count is negative, the counters say more. Fold everything into a
copy and take out each tracked key's lower bound: what remains is again a vector with no negative count, so
the minimum estimator bounds what each key has above its lower bound.
"""

from typing import NamedTuple

import numpy as np

from sketch.cc.bank import Bank
from sketch.cc.hotkeys import Entries
from sketch.cc.ledger import Ledger
from sketch.cc.limits import exact_sum
from sketch.cc.reach import DOWN, UNBOUNDED, UP
from sketch.kernel import Ints


class Interval(NamedTuple):
    """Bounds in units. An end at ±UNBOUNDED is not known."""

    lower: Ints
    upper: Ints


class Evidence:
    """One query's view of a ledger. `signed` if the caller asked for that or the state proves the need."""

    def __init__(self, ledger: Ledger, signed: bool) -> None:
        self.tracked = ledger.hot.entries()
        self._widest = ledger.hot.watermarks.max(axis=0)
        reach = self.tracked.count_reach
        self.floors = np.maximum(-reach[:, DOWN], 0)
        self.remainder = ledger.total - exact_sum(self.floors)
        """What the keys hold together above their lower bounds."""

        self.residual: Bank | None = None
        """The counters of that remainder, unless a count may be negative."""
        may_be_negative = self._widest[DOWN] > 0 or reach[:, DOWN].max(initial=0) > 0
        if not (signed and may_be_negative) and self.remainder >= 0 and reach[:, UP].min(initial=0) >= 0:
            residual = ledger.counters.plus(self.tracked.changes(self.tracked.pending - self.floors))
            if not residual.any_negative() and bool(residual.cells.any()) == (self.remainder > 0):
                self.residual = residual
        self.signed = signed or self.residual is None

    @property
    def unnamed_upper(self) -> int:
        """A bound on the magnitude of every untracked key."""
        return int(self._widest.max() if self.residual is None else min(self._widest[UP], self.remainder))

    def interval(self, entries: Entries) -> tuple[Interval, Ints | None]:
        """Bounds on these keys' counts and, where it applies, the minimum estimator of each."""
        reach = entries.count_reach
        lower, upper = -reach[:, DOWN], reach[:, UP]
        if self.residual is None:
            return Interval(lower, upper), None
        lower = np.maximum(lower, 0)
        ratios = np.zeros_like(lower)
        uncertain = np.flatnonzero(upper > lower)
        ratios[uncertain] = self.residual.minimum_ratios(entries.hashes[uncertain]).whole
        return Interval(lower, np.minimum(upper, lower + np.minimum(ratios, self.remainder))), lower + ratios


def known(bound: int) -> bool:
    return abs(bound) < UNBOUNDED
