"""Fitting counts to the votes.

The table's guesses are subtracted, and what is left is their errors and the untracked keys. Each round reads
new names from that residual, and moves every guess by its correlation with it: all the way if that stands
out of the noise, and otherwise by the share that the guesses' errors have in it. A quieter residual lets
the next round see further.
"""

from typing import NamedTuple

import numpy as np

from sketch.cc.hotkeys import Entries
from sketch.cc.pieces import Pieces, cut, join
from sketch.cc.votes import Votes
from sketch.kernel import Floats, Ints, Words
from sketch.keys import Keys
from sketch.numerals import LIMIT
from sketch.parameters import CCParameters

STANDS_OUT = 4.5
"""In standard deviations. Noise passes it once in 150,000 keys."""

_ROUNDS = 24
_STALLED = 0.95  # A round that leaves this share of the noise is the last, unless it found a name.


class Guesses(NamedTuple):
    """Counts in units, with the bounds that they must keep."""

    counts: Ints
    lower: Ints
    upper: Ints


class Tally:
    """`counts` are the fitted counts of the entries. `names` are the other keys that the votes spell."""

    def __init__(self, votes: Votes, parameters: CCParameters, entries: Entries, guesses: Guesses) -> None:
        self._parameters = parameters
        pieces, owners = cut(entries.keys, np.arange(entries.keys.size), entries.hashes)
        self._residual = votes.copy()
        self._residual.cast(pieces, (entries.pending - guesses.counts)[owners])
        self._noise = self._residual.noise()
        self._tags = pieces.tags

        unsure = np.flatnonzero((guesses.lower < guesses.upper)[owners])
        owners = owners[unsure]
        self._pieces, self._fit = pieces.take(unsure), Guesses(*(column[owners] for column in guesses))
        self._free = np.zeros(len(unsure), np.bool_)  # Those whose guess the votes have overturned.
        self._try_zeros()
        for _ in range(_ROUNDS):
            before, found = self._noise.sum(), self._read()
            self._refit()
            if self._noise.sum() >= _STALLED * before and not found:
                break

        firsts = np.flatnonzero(np.diff(owners, prepend=-1))
        self.counts = guesses.counts.copy()
        self.counts[owners[firsts]] = self._fit.counts[firsts]
        strangers = np.arange(len(unsure), len(self._free))
        self.names, firsts = join(self._pieces.take(strangers), parameters)
        self.named_counts = self._fit.counts[strangers[firsts]]

    def unexplained(self, keys: Keys, hashes: Words) -> tuple[Floats, Floats]:
        """What the votes hold of each key beyond any fitted count, and the deviation of that."""
        pieces, owners = cut(keys, np.arange(keys.size), hashes)
        firsts = np.flatnonzero(np.diff(owners, prepend=-1))
        counts, variances = self._residual.estimate(pieces.take(firsts), self._noise)
        return counts, np.sqrt(variances)

    def _try_zeros(self) -> None:
        """After a subtraction, what is pending may do no more than cancel what was folded."""
        zeros = np.clip(0, self._fit.lower, self._fit.upper)
        moves = (self._fit.counts - zeros).astype(np.float64)
        if (moves**2).sum() < self._residual.energy(self._noise) / 4:
            return  # Too small to account for half of the noise.
        other = self._residual.copy()
        other.cast(self._pieces, self._fit.counts - zeros)
        if (noise := other.noise()).sum() < self._noise.sum() / 2:
            self._residual, self._noise, self._fit = other, noise, self._fit._replace(counts=zeros)

    def _read(self) -> bool:
        """Take up the pieces that are newly spelled, and say whether there were any."""
        pieces, trusted = self._residual.read()
        if len(trusted) and not trusted.all():
            trusted[[row for row in np.flatnonzero(~trusted).tolist() if self._is_a_key(pieces, row)]] = True
        rows = np.flatnonzero(trusted)
        spelled = dict(zip(pieces.tags[rows], rows, strict=True))
        rows = np.array([row for tag, row in spelled.items() if tag not in self._tags], np.int64)
        if count := len(rows):
            self._pieces = self._pieces.extended(pieces.take(rows))
            self._tags = np.append(self._tags, pieces.tags[rows])
            starts = (0, 1 - LIMIT, LIMIT - 1)
            self._fit = Guesses(
                *(np.append(old, [new] * count) for old, new in zip(self._fit, starts, strict=True))
            )
            self._free = np.append(self._free, [True] * count)
        return count > 0

    def _is_a_key(self, pieces: Pieces, row: int) -> bool:
        return join(pieces.take(np.array([row])), self._parameters)[0].size > 0

    def _refit(self) -> None:
        counts, lower, upper = self._fit
        errors, variances = self._residual.estimate(self._pieces, self._noise)
        scores = errors**2 / variances
        self._free |= scores > STANDS_OUT**2
        held = scores[~self._free]
        # Beyond what the noise explains, and beyond what chance makes of that figure.
        excess = max(held.mean() - 1 - 3 * np.sqrt(2 / len(held)), 0) if len(held) else 0
        doubt = np.minimum(excess * variances, (upper - lower.astype(np.float64)) ** 2 / 4)
        steps = np.where(self._free, errors, errors * doubt / (doubt + variances))
        fitted = np.clip(counts + np.rint(np.clip(steps, -LIMIT, LIMIT)).astype(np.int64), lower, upper)
        if (fitted != counts).any():
            self._residual.cast(self._pieces, counts - fitted)
            self._noise, self._fit = self._residual.noise(), Guesses(fitted, lower, upper)
